import { ReceiverDouble } from "@tickweave/testkit";
import { expect, it } from "vitest";
import { started } from "../testing/outside.ts";
import { Account } from "./account.ts";

it("an error holds no credential that the venue has echoed", async () => {
  const credentials = { apiKey: "hunter2-key", secret: "hunter2-secret", password: "" };
  const body = { code: -1022, msg: `Bad signature of [1700000000000${credentials.apiKey}5000]` };
  const venue = await started(new ReceiverDouble(() => ({ status: 400, body })));
  const settings = { rest_base: venue.url, ws_base: venue.wsUrl };
  await expect(
    Account.open({ exchange: "binance", symbol: "BTC/USDT", credentials, isSandbox: false, settings }),
  ).rejects.toThrow("Bad signature of [1700000000000…5000]");
});
