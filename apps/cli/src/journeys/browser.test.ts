import { once } from "node:events";
import { createServer } from "node:http";
import { systemClock } from "@tickweave/clock";
import { findProgram, needs } from "@tickweave/testkit";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { textOf } from "../testing/manual.ts";
import { type Stack, startStack } from "../testing/stack.ts";

const CHROMIUM = findProgram("chromium");
const NO_OUTSIDE = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];

describe("in Chromium", () => {
  const isThere = needs(CHROMIUM !== undefined, "chromium is not installed.");
  const site = createServer(({ url }, response) =>
    url === "/sdk.js"
      ? response.writeHead(200, { "Content-Type": "text/javascript" }).end(textOf("sdk/dist/browser.js"))
      : response.end("app"),
  );
  const siteUrl = () => `http://127.0.0.1:${site.address().port}`;
  let browser: Browser;
  let stack: Stack;
  beforeAll(async () => {
    if (!isThere) return;
    await once(site.listen(0, "127.0.0.1"), "listening");
    [browser, stack] = await Promise.all([
      chromium.launch({ executablePath: CHROMIUM, args: NO_OUTSIDE }),
      startStack({ cors_origins: [siteUrl()] }, systemClock),
    ]);
  });
  afterAll(() => Promise.all([browser?.close(), stack?.stop(), site.close()]));

  it("the reference page shows the routes, and asks no other host for anything", async () => {
    const page = await browser.newPage();
    const origins = new Set();
    page.on("request", (request) => request.url().startsWith("http") && origins.add(new URL(request.url()).origin));
    await page.goto(`${stack.url}/docs`);
    await page.getByText("Create a stream from a spec or a sentence").first().waitFor({ state: "attached" });
    expect([...origins]).toEqual([stack.url]);
  });

  it("the SDK listens from another origin, and a plain socket can read why it was refused", async () => {
    const page = await browser.newPage();
    await page.goto(siteUrl());
    const outcome = await page.evaluate(`(async () => {
      const { listen } = await import("/sdk.js");
      const seqs = [];
      for await (const { seq } of listen("BTC every 200ms", { url: "${stack.url}", apiKey: "${stack.apiKey}" })) if (seqs.push(seq) === 3) break;
      const { code } = await new Promise((resolve) => { new WebSocket("${stack.wsUrl}/ws/none?token=wrong").onclose = resolve; });
      return { seqs, code };
    })()`);
    expect(outcome).toEqual({ seqs: [1, 2, 3], code: 1008 });
    expect(await stack.client.streams.list()).toEqual([]);
  });
});
