import { readFileSync } from "node:fs";
import { dataFile, needsData } from "@tickweave/testkit";
import { parse } from "csv-parse/sync";
import Sentiment from "sentiment";
import { describe, expect, it } from "vitest";
import { sentimentOf } from "./score.ts";

it.each([
  ["$BTC to the moon 🚀", 1],
  ["got rekt, total rug pull", -1],
  ["📉📉", -1],
  ["this is not bullish", -1],
  ["I don’t think it will crash", 1],
  ["No. Bullish!", 1],
  ["looks great, but it's a ponzi", -1],
  ["a bull trap", -1],
  ["a bear market rally", 0],
  ["$MOON by @scam at https://example.com/good", 0],
])("%s has the sign %i", (text, sign) => {
  expect(Math.sign(sentimentOf(text))).toBe(sign);
});

describe("on posts labelled by Surge AI", () => {
  needsData();
  const plain = new Sentiment();

  // The lexicon was written with the crypto file's first, third, … rows in view, and with none of the other file's.
  it.each([
    ["crypto-comments.csv", (_, index) => index % 2 === 1],
    ["stock-posts.csv", () => true],
  ])("it beats the sentiment package and the majority class on the unseen rows of %s", async (file, isUnseen) => {
    const rows = parse(readFileSync(dataFile(`sentiment/${file}`)), { columns: true }).filter(isUnseen);
    const accuracy = (score) =>
      rows.reduce(
        (sum, { text, sentiment }) => sum + (1 + Math.sign(score(text)) * (sentiment === "Positive" ? 1 : -1)) / 2,
        0,
      ) / rows.length;
    const [own, peer, positive] = [sentimentOf, (text) => plain.analyze(text).score, () => 1].map(accuracy);
    console.log(`${file}: ${rows.length} rows`, { own, peer, majority: Math.max(positive, 1 - positive) });
    expect(own).toBeGreaterThan(Math.max(peer, positive, 1 - positive));
  });
});
