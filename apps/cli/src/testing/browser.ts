import { findProgram, needs } from "@tickweave/testkit";
import { chromium } from "playwright-core";

const CHROMIUM = findProgram("chromium");
const NO_OUTSIDE = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];

export function needsChromium() {
  return needs(CHROMIUM !== undefined, "chromium is not installed.");
}

export function launchChromium() {
  return chromium.launch({ executablePath: CHROMIUM, args: NO_OUTSIDE });
}
