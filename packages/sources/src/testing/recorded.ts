import { readLines } from "@tickweave/testkit";

export const repliesOf = (venue: string, log = "markets") =>
  readLines(`exchanges/${venue}/${log}.log.gz`).flatMap((line) => {
    const [, url, body] = /^(http\S+) -> [\d.]+: (.*)/.exec(line) ?? [];
    return url
      ? [{ path: new URL(url).pathname, symbol: new URL(url).searchParams.get("symbol"), body: JSON.parse(body) }]
      : [];
  });

export const framesOf = (venue: string) =>
  readLines(`exchanges/${venue}/socket.log.gz`).flatMap((line) => {
    const [, seconds, text] = /^([\d.]+): (\{.*)/.exec(line) ?? [];
    return text ? [{ atMs: Number(seconds) * 1000, text, frame: JSON.parse(text) }] : [];
  });
