import type { Clock } from "@tickweave/clock";
import { z } from "zod";
import type { PolledSettings } from "../settings.ts";
import { Service } from "../transport/service.ts";
import type { Value } from "./gauge.ts";

const DAY_SEC = 86_400;
const pointsSchema = z.array(z.object({ t: z.number(), v: z.number().nullable() }));

/** Glassnode's daily metrics. A point is stamped with the start of its day, and speaks of the end. */
export class Glassnode {
  private readonly service: Service;

  constructor(
    { url, api_key = "" }: PolledSettings,
    private readonly clock: Clock,
  ) {
    this.service = new Service({ name: "Glassnode", url, gapMs: 200, headers: { "X-Api-Key": api_key } }, clock);
  }

  async read(path: string, coin: string, signal: AbortSignal): Promise<Value | null> {
    const nowSec = Math.floor(this.clock.now() / 1000);
    const points = await this.service.json(pointsSchema, `/v1/metrics/${path}`, {
      query: { a: coin, i: "24h", s: nowSec - 14 * DAY_SEC },
      signal,
    });
    const point = points.findLast(({ t, v }) => v !== null && t + DAY_SEC <= nowSec);
    return point ? { value: Number(point.v), asOfTs: (point.t + DAY_SEC) * 1000 } : null;
  }
}
