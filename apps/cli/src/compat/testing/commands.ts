import type { Command } from "commander";
import { Terms } from "./terms.ts";

/** Each command by its whole name, with its arguments and flags. */
export function commandsOf(command: Command, name = command.name()) {
  const own = {
    arguments: command.registeredArguments.map(({ required, variadic }) => ({ required, variadic })),
    flags: Object.fromEntries(
      command.options.map((option) => [
        option.long,
        {
          short: option.short,
          takes: option.variadic ? "values" : option.required ? "a value" : "nothing",
          required: option.mandatory || undefined,
          choices: option.argChoices,
          default: option.defaultValue,
        },
      ]),
    ),
  };
  return Object.assign({ [name]: own }, ...command.commands.map((each) => commandsOf(each, `${name} ${each.name()}`)));
}

export function termsOfCommands(text: string) {
  const terms = new Terms();
  for (const [name, { arguments: places, flags }] of Object.entries(JSON.parse(text))) {
    terms.promise(name);
    places.forEach(({ required, variadic }, place) => {
      terms.promise(`${name} takes argument ${place + 1}`);
      if (variadic) terms.promise(`${name} takes more from argument ${place + 1} on`);
      if (required) terms.demand(name, `needs argument ${place + 1}`);
    });
    for (const [flag, { short, takes, required, choices, ...rest }] of Object.entries(flags)) {
      terms.schema(`${name} ${flag}`, { ...rest, type: takes, enum: choices }, "sent");
      if (short) terms.promise(`${name} ${short} is ${flag}`);
      if (required) terms.demand(name, `needs ${flag}`);
    }
  }
  return terms;
}
