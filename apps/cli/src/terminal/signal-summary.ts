import { NOT_ADVICE, type SignalReply } from "@tickweave/spec";
import { printable } from "./output.ts";

function figure(value: number | null): string {
  return value === null ? "-" : value.toLocaleString("en-US", { maximumSignificantDigits: 7 });
}

function money(value: number): string {
  return value >= 1
    ? value.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 })
    : figure(value);
}

function signed(points: number): string {
  return `${points > 0 ? "+" : ""}${points}`;
}

function linesOf(reply: SignalReply): string[] {
  const { symbol, exchange, market, simulated, signal, trade_plan: plan, position_size: size } = reply;
  const layers = Object.entries(signal.layers).map(([layer, points]) => `${layer} ${signed(points)}`);
  const order = [
    `        ${plan.side} at ${plan.entry_type} ${figure(plan.entry_price)}, stop ${figure(plan.stop)}, target ${figure(plan.target)}`,
    `        reward to risk ${plan.reward_risk?.toFixed(2)}`,
  ];
  const position = [
    `Size    ${figure(size.units)} units, notional ${money(size.notional)} (${(100 * size.account_share).toFixed(1)}% of the account)${size.capped ? `, capped at ${size.leverage}x` : ""}`,
    `        risks ${money(size.actual_risk)} of a budget of ${money(size.risk_budget)}, for ${money(size.reward)}`,
  ];
  return [
    `${symbol} (${exchange ?? "file"}, ${market}${simulated ? ", SIMULATED" : ""}) at ${signal.ts}, close ${figure(reply.backtest_row.close)}`,
    `Signal  ${signal.action}: ${signal.bias}, score ${signed(signal.score)} (${layers.join(", ")}), regime ${signal.regime}`,
    ...signal.reasons.map(({ points, text }) => `        ${signed(points).padStart(5)}  ${text}`),
    `Plan    ${plan.status}: ${plan.status_reason}`,
    ...(plan.entry_price === null ? [] : order),
    `        support ${figure(plan.support)}, resistance ${figure(plan.resistance)}, ATR ${figure(plan.atr)}`,
    ...(size.units > 0 ? position : ["Size    none"]),
    "",
  ];
}

export function summaryOf(replies: readonly SignalReply[]): string {
  return [...replies.flatMap(linesOf), NOT_ADVICE].map((line) => `${printable(line)}\n`).join("");
}
