import { createHash } from "node:crypto";
import type { Clock } from "@tickweave/clock";
import { type Account, type OrderState, Refusal } from "@tickweave/sources";
import { intervalOf, isoTime, windowEnd } from "@tickweave/spec";
import { type Fill, feeOn, inLots, slipped, type Trader } from "@tickweave/strategy";
import type { OwnOrder, StateFile } from "./state.ts";

/** A venue that does not know an order this long after it was sent never got it. */
const DOUBT_MS = 30_000;
const AFTER_REFUSAL_MS = 10_000;
/** Enough to cancel a stop, exit, enter the other way and place its stop. */
const STEPS_IN_A_SYNC = 8;

type Wanted = Pick<OwnOrder, "type" | "side" | "units" | "price" | "reason" | "entry">;

export interface ExecutorOptions {
  readonly name: string;
  readonly account: Account;
  readonly clock: Clock;
  readonly maxDelayMs: number;
  onFill(fill: Fill): void;
  say(message: string): void;
}

/**
 * Carries a trader's orders out at a venue. It has one order there at a time, and sends no other until it knows how that
 * one ended. So no fault can double one. Calls must not overlap.
 */
export class Executor {
  private readonly prefix: string;
  private readonly refusedUntil = new Map<string, number>();
  private isLeaving = false;

  constructor(
    private readonly trader: Trader,
    private readonly file: StateFile,
    private readonly options: ExecutorOptions,
  ) {
    this.prefix = `tw${createHash("sha256").update(`${options.name} ${file.state.market}`).digest("hex").slice(0, 8)}`;
  }

  /** Books what happened while the bot was away. Of the account's orders and holdings, it touches only its own. */
  async reconcile(): Promise<void> {
    const { account, say } = this.options;
    this.trader.state.entry = null;
    await this.refresh();
    for (const order of await account.openOrders()) {
      if (!order.clientId.startsWith(this.prefix) || order.clientId === this.file.state.order?.clientId) continue;
      await account.cancel(order);
      say(`Cancelled ${order.clientId}, which this bot sent before it lost its state. Check the position by hand.`);
    }
    await this.checkHolding();
  }

  /** The venue may have less than the accounts say, as after a sale by hand or a liquidation. */
  private async checkHolding(): Promise<void> {
    const { account, say } = this.options;
    const { state } = this.trader;
    if (!state.position) return;
    const held = await account.held();
    // A stop may have filled just before that was read.
    await this.refresh();
    const { position } = state;
    const { order } = this.file.state;
    const missing = position ? position.units - Math.max(position.sign * held, 0) : 0;
    if (!position || missing <= position.units * 1e-9 || (order && order.type !== "stop")) return;
    say(`The venue holds ${held}, and the bot had ${position.units}. The rest counts as closed at the last price.`);
    this.writeOff(missing, (await account.lastPrice()) ?? position.firstPrice, "reconciled");
    await this.file.save();
  }

  private writeOff(units: number, price: number, reason: string): void {
    const { trader, options } = this;
    const [ts, side] = [options.clock.now(), (trader.state.position?.sign ?? 1) > 0 ? "sell" : "buy"] as const;
    const trade = trader.exited({ ts, units, price, fee: 0 }, reason);
    options.onFill({ ts: isoTime(ts), side, units, price, fee: 0, reason, trade, written_off: true });
  }

  /** Makes the venue match what the trader wants now. */
  async sync(): Promise<void> {
    const { account } = this.options;
    const { trader, file } = this;
    await this.refresh();
    const price =
      trader.state.position || trader.state.entry ? await account.lastPrice().catch(() => undefined) : undefined;
    for (let step = 0; step < STEPS_IN_A_SYNC; step++) {
      const { order } = file.state;
      if (order && (!order.venueId || order.type === "market" || order.type === "immediate")) return;
      const wanted = this.wanted(price);
      if (order && this.stands(order, wanted)) return;
      if (order) {
        await account.cancel(order);
        await this.refresh();
      } else if (wanted) await this.send(wanted);
      else return;
    }
  }

  /** For a bot that stops: an entry that filled later would have no stop. What has filled gets one. */
  withdraw(): Promise<void> {
    this.isLeaving = true;
    this.trader.state.entry = null;
    return this.sync();
  }

  /** The bot is stopping, or the window that ends a limit entry is overdue. Activity bars are never due. */
  private isUnwatched(): boolean {
    const { clock, maxDelayMs } = this.options;
    const { strategy, state } = this.trader;
    const dueMs = windowEnd(intervalOf(strategy.spec), state.endMs ?? 0);
    return this.isLeaving || (!strategy.spec.bars && clock.now() > dueMs + maxDelayMs);
  }

  private stands({ type, price, units, booked, decidedMs }: OwnOrder, wanted: Wanted | null): boolean {
    const { state } = this.trader;
    if (type === "limit") return decidedMs === state.endMs && !state.exit && !this.isUnwatched();
    return (
      wanted?.type === "stop" &&
      wanted.price === price &&
      Math.abs(wanted.units - (units - booked.units)) <= units * 1e-9
    );
  }

  private tradable(units: number, price: number): number {
    const rounded = inLots(this.trader.strategy, units, price);
    return rounded >= (this.options.account.rules.minAmount ?? 0) ? rounded : 0;
  }

  /** The most pressing order. Without a fresh `price` it only exits and protects. */
  private wanted(price: number | undefined): Wanted | null {
    const { trader } = this;
    const { state, stop, target } = trader;
    const { position } = state;
    const nowMs = this.options.clock.now();
    const isFree = (type: Wanted["type"]): boolean => (this.refusedUntil.get(type) ?? 0) <= nowMs;
    if (nowMs - (state.endMs ?? 0) > this.options.maxDelayMs) state.entry = null;
    if (!position) return this.entryOrder(price);
    const { sign } = position;
    const mark = price ?? state.price ?? position.firstPrice;
    const leaving = {
      side: sign > 0 ? "sell" : "buy",
      units: this.tradable(position.units, mark),
      entry: null,
    } as const;
    if (price !== undefined && stop && sign * (price - stop.price) <= 0) state.exit ??= stop.reason;
    const isAtTarget = price !== undefined && target !== null && sign * (price - target.price) >= 0;
    if (leaving.units === 0 && isAtTarget) state.exit ??= target.reason;
    if (state.exit && leaving.units === 0 && !this.file.state.order) {
      this.writeOff(position.units, mark, state.exit);
      return this.entryOrder(price);
    }
    if (state.exit && leaving.units === 0) return null;
    if (state.exit && isFree("market")) return { ...leaving, type: "market", price: mark, reason: state.exit };
    if (isAtTarget && !state.exit && isFree("immediate")) {
      const units = this.tradable(target.units, mark);
      if (units > 0) return { ...leaving, ...target, units, type: "immediate" };
      trader.passTarget();
    }
    const addition = state.exit ? null : this.entryOrder(price);
    return addition ?? (stop && leaving.units > 0 && isFree("stop") ? { ...leaving, ...stop, type: "stop" } : null);
  }

  private entryOrder(last: number | undefined): Wanted | null {
    const { trader } = this;
    const { entry } = trader.state;
    if (!entry || last === undefined) return null;
    const price = entry.limit ?? slipped(trader.strategy, last, entry.sign);
    const units = this.tradable(trader.sizeOf(entry, price), price);
    const [type, side] = [entry.limit === null ? "market" : "limit", entry.sign > 0 ? "buy" : "sell"] as const;
    return units > 0 ? { type, side, units, price, entry, reason: entry.step === 0 ? "enter" : "scale_in" } : null;
  }

  private async send(wanted: Wanted): Promise<void> {
    const { account, clock, say } = this.options;
    const { file, trader } = this;
    const order: OwnOrder = {
      ...wanted,
      clientId: `${this.prefix}${file.state.nonce}${++file.state.ordersSent}`,
      isReducing: !wanted.entry,
      sentMs: clock.now(),
      decidedMs: trader.state.endMs,
      booked: { units: 0, value: 0, baseFee: 0, fee: 0 },
    };
    file.state.order = order;
    if (wanted.entry) trader.state.entry = null;
    await file.save();
    const reply = await account
      .place(order)
      .catch((error: unknown) => (error instanceof Refusal ? error : Promise.reject(error)));
    if (!(reply instanceof Refusal)) return this.book(order, reply);
    say(`The venue refused to ${order.side} ${order.units} (${order.reason}): ${reply.message}`);
    this.end(order);
    await file.save();
    if (order.isReducing) await this.checkHolding();
  }

  private async refresh(): Promise<void> {
    const { account, clock, say } = this.options;
    const { order } = this.file.state;
    if (!order) return;
    const askedMs = clock.now();
    const found = await account.find(order);
    if (found) return this.book(order, found);
    if (askedMs - order.sentMs < DOUBT_MS) return;
    say(`The venue does not have ${order.clientId}, so it counts as never sent.`);
    this.file.state.order = null;
    await this.file.save();
  }

  /** An exit that came to nothing is tried again, but not at once. A stop that was only cancelled is. */
  private end({ type, booked, isReducing, reason, venueId }: OwnOrder): void {
    const { trader } = this;
    this.file.state.order = null;
    if (booked.units === 0 && isReducing && !(type === "stop" && venueId))
      this.refusedUntil.set(type, this.options.clock.now() + AFTER_REFUSAL_MS);
    if (booked.units === 0 || !trader.state.position) return;
    if (reason === "partial") trader.passTarget();
    else if (isReducing) trader.state.exit ??= reason;
  }

  private async book(order: OwnOrder, { venueId, isOpen, units, value, fees }: OrderState): Promise<void> {
    const { trader, options, file } = this;
    const { booked, entry, side, reason } = order;
    const isNews = order.venueId !== venueId || !isOpen || units > booked.units;
    order.venueId = venueId;
    let fill: Fill | undefined;
    if (units > booked.units) {
      const [ts, price] = [options.clock.now(), (value - booked.value) / (units - booked.units)];
      const baseFee = side === "buy" ? (fees?.base ?? booked.baseFee) : 0;
      const fee = fees ? fees.quote + (fees.base * value) / units : feeOn(trader.strategy, value);
      const gained = Number((units - booked.units - (baseFee - booked.baseFee)).toPrecision(12));
      const deal = {
        ts,
        units: entry ? gained : Math.min(gained, trader.state.position?.units ?? 0),
        price,
        fee: fee - booked.fee,
      };
      if (entry) trader.entered(entry, deal);
      fill = { ...deal, ts: isoTime(ts), side, reason, trade: entry ? null : trader.exited(deal, reason) };
      order.booked = { units, value, baseFee, fee };
    }
    if (!isOpen) this.end(order);
    if (isNews) await file.save();
    if (fill) options.onFill(fill);
  }
}
