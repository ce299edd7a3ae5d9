import { type Cancel, repeat } from "@tickweave/clock";
import { EVERYONE, onNotice } from "@tickweave/log";
import type { Market } from "@tickweave/sources";
import { formatInterval, messageOf, mydpCandle } from "@tickweave/spec";
import { basesOf } from "../past/bases.ts";
import type { Parts } from "../past/parts.ts";
import { candleChannelOf, type LiveName, RENEW_MS } from "./candle-channel.ts";
import { CandleKeeper, type Keeper } from "./candle-keeper.ts";
import { fundingKeeper, liquidationKeeper } from "./contract-keepers.ts";
import { namedInterval, namedMarket } from "./names.ts";

const HOLD_MS = 3 * RENEW_MS;
const READ_LIST_EVERY_MS = 60_000;
/** For sockets. The operator's own list is not counted against it. */
const MAX_DUTIES = 1000;

interface Duty {
  start(): Keeper;
  untilMs: number;
  keeper?: Keeper;
  isTending?: boolean;
}

/** Follows the markets that the config lists or that a socket wants. In a fleet, one worker holds each. */
export class Collector {
  private readonly duties = new Map<string, Duty>();
  private stops: Cancel[] = [];
  private readListAtMs = 0;

  constructor(
    private readonly parts: Parts,
    private readonly warn: (message: string) => void,
  ) {}

  start(): void {
    const { clock, log } = this.parts;
    const complain = (error: unknown): void => this.warn(`Live candles: ${messageOf(error)}`);
    this.stops = [
      repeat(clock, RENEW_MS, () => this.review(), complain),
      onNotice(log.bus, EVERYONE, (notice) => notice.type === "candles" && void this.want(notice).catch(complain)),
    ];
    this.review().catch(complain);
  }

  private async want(name: LiveName): Promise<void> {
    const market = await this.parts.sources.market(name.exchange, name.symbol);
    const key = candleChannelOf(name);
    const isNew = !this.duties.has(key);
    if (isNew && [...this.duties.values()].filter(({ untilMs }) => Number.isFinite(untilMs)).length >= MAX_DUTIES)
      throw new Error(`Sockets want over ${MAX_DUTIES} markets, so ${name.symbol} is not followed.`);
    const duty = this.duties.get(key) ?? { start: () => this.follow(market, name.interval, null), untilMs: 0 };
    duty.untilMs = Math.max(duty.untilMs, this.parts.clock.now() + HOLD_MS);
    this.duties.set(key, duty);
    if (isNew) await this.attend(key, duty);
  }

  /** With a `depth`, the candles are stored too. */
  private follow(market: Market, interval: string, depth: number | null): Keeper {
    const { parts } = this;
    const name = { kind: "candles", exchange: market.exchange, symbol: market.symbol, interval } as const;
    const keeper = depth === null ? null : new CandleKeeper(parts, market, name, depth);
    const close = market.watch(interval, {
      update(candle) {
        const frame = JSON.stringify(mydpCandle(candle, parts.sources.simulated));
        // The next update replaces one that was lost, and the next repair fetches a candle that was not stored.
        void Promise.allSettled([parts.log.bus.publish(candleChannelOf(name), frame), keeper?.update(candle)]);
      },
      interrupted: () => keeper?.interrupted(),
    });
    return { tend: async () => keeper?.tend(), close };
  }

  private keep(key: string, start: () => Keeper): void {
    const known = this.duties.get(key);
    if (known?.untilMs === Number.POSITIVE_INFINITY) return;
    known?.keeper?.close();
    this.duties.set(key, { start, untilMs: Number.POSITIVE_INFINITY });
  }

  /** An entry that cannot be followed now is tried again at the next reading. */
  private async readList(): Promise<void> {
    const { parts } = this;
    const entries = parts.collect.flatMap(({ exchange, symbols }) => symbols.map((entry) => ({ exchange, ...entry })));
    const adopt = async ({ timeframes, channels, candles, ...named }: (typeof entries)[number]): Promise<void> => {
      const market = await namedMarket(parts, named);
      for (const channel of channels) {
        const keeperOf = channel === "funding" ? fundingKeeper : liquidationKeeper;
        this.keep(`${channel} ${market.exchange} ${market.symbol}`, () => keeperOf(parts, market));
      }
      for (const timeframe of timeframes) {
        const interval = namedInterval(timeframe);
        const [base = formatInterval(interval)] = basesOf(market, interval);
        this.keep(candleChannelOf({ ...market, interval: base }), () => this.follow(market, base, candles));
      }
    };
    await Promise.all(
      entries.map((entry) =>
        adopt(entry).catch((error) => this.warn(`collect: ${entry.exchange} ${entry.symbol}: ${messageOf(error)}`)),
      ),
    );
  }

  private async review(): Promise<void> {
    const nowMs = this.parts.clock.now();
    const attendAll = (): Promise<unknown> =>
      Promise.all([...this.duties].map(([key, duty]) => this.attend(key, duty)));
    if (nowMs >= this.readListAtMs) {
      this.readListAtMs = nowMs + READ_LIST_EVERY_MS;
      void this.readList().then(attendAll);
    }
    await attendAll();
  }

  /** Never rejects. While the log is away, a worker keeps what it has and takes nothing new. */
  private async attend(key: string, duty: Duty): Promise<void> {
    const { id, clock, log } = this.parts;
    const isWanted = (): boolean => this.stops.length > 0 && duty.untilMs > clock.now();
    const seats = Number(isWanted());
    const isGranted = await log.quotas
      .seat(`duty:${key}`, id, seats, 1, HOLD_MS)
      .catch(() => duty.keeper !== undefined);
    if (this.duties.get(key) !== duty) return;
    if (!isWanted()) this.duties.delete(key);
    if (!isWanted() || !isGranted || seats === 0) {
      duty.keeper?.close();
      duty.keeper = undefined;
      return;
    }
    duty.keeper ??= duty.start();
    if (duty.isTending) return;
    duty.isTending = true;
    void duty.keeper
      .tend()
      .catch((error) => this.stops.length > 0 && this.warn(`collect: ${messageOf(error)}`))
      .finally(() => {
        duty.isTending = false;
      });
  }

  /** Lets go, so that another worker can take over at once. */
  async stop(): Promise<void> {
    for (const stop of this.stops.splice(0)) stop();
    await Promise.all([...this.duties].map(([key, duty]) => this.attend(key, duty)));
  }
}
