// Reads trades as JSON from the file in the first argument, and prints how long their 1 s bars take.
import { readFileSync } from "node:fs";
import { compute, computeTradeBars } from "tardis-dev";

const [file, mode] = process.argv.slice(2);
const trades = JSON.parse(readFileSync(file, "utf8")).map(({ ts, id, price, amount, side }) => {
  const timestamp = new Date(ts);
  return {
    type: "trade",
    symbol: "BTCUSDT",
    exchange: "binance-futures",
    id: String(id),
    price,
    amount,
    side,
    timestamp,
    localTimestamp: timestamp,
  };
});
const bars = computeTradeBars({ kind: "time", interval: 1000 });

/** @returns {AsyncGenerator<object>} */
async function* messages() {
  for (const trade of trades) yield trade;
}

/** @returns {Promise<number>} The trades in the bars. */
async function documented() {
  let count = 0;
  for await (const message of compute(messages(), bars)) if (message.type === "trade_bar") count += message.trades;
  return count;
}

/** The bar code with no async iteration around it. @returns {number} */
function direct() {
  let count = 0;
  const computable = bars();
  for (const trade of trades) for (const bar of computable.compute(trade)) count += bar.trades;
  return count;
}

const pass = mode === "direct" ? direct : documented;
await pass();
const startMs = performance.now();
const count = await pass();
console.log(JSON.stringify({ count, ms: performance.now() - startMs }));
