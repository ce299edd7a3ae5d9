import { randomInt } from "node:crypto";

export function newEpoch(): string {
  return randomInt(36 ** 7, 36 ** 8).toString(36);
}
