import { InvalidArgumentError } from "commander";

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

export function decimal(text: string): number {
  if (!/^(\d{1,18}|\d{1,3}([,_]\d{3})+)?(\.\d{1,18})?$/.test(text) || /^(0,|$)/.test(text))
    throw new InvalidArgumentError("Give a number, as in 2.5.");
  return Number(text.replace(/[,_]/g, ""));
}

export function between(least: number, most: number): (text: string) => number {
  return (text) => {
    if (wholeNumber(text) < least || Number(text) > most)
      throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
    return Number(text);
  };
}
