import { ExchangeDouble } from "./double.ts";

const PAIR = {
  name: "btc_jpy",
  base_asset: "btc",
  quote_asset: "jpy",
  price_digits: 0,
  amount_digits: 4,
  is_enabled: true,
};

/** Bitbank's public REST protocol. ccxt has no socket for this venue, so it must be polled. */
export class BitbankDouble extends ExchangeDouble {
  protected answer({ pathname }: URL): unknown {
    const transactions = this.tape(PAIR.name)
      .slice(-60)
      .reverse()
      .map(({ id, side, price, amount, ts }) => ({
        transaction_id: id,
        side,
        price: String(price),
        amount: String(amount),
        executed_at: ts,
      }));
    const bodies: Record<string, unknown> = {
      "/spot/pairs": { pairs: [PAIR] },
      "/btc_jpy/transactions": { transactions },
      "/btc_jpy/ticker": { sell: "101", buy: "99", last: "100", vol: "1", timestamp: 1_600_000_000_000 },
    };
    return pathname in bodies ? { success: 1, data: bodies[pathname] } : undefined;
  }
}
