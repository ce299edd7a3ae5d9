import type { Channels } from "./channel.ts";
import type { Gate } from "./gate.ts";
import type { BrokerMetrics } from "./metrics.ts";
import type { BrokerOptions } from "./options.ts";
import type { Seats } from "./seats.ts";

/** What the sockets of one broker share. */
export interface Context extends BrokerOptions {
  readonly channels: Channels;
  readonly gate: Gate;
  readonly seats: Seats;
  readonly metrics: BrokerMetrics;
}
