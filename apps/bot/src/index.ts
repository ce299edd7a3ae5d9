export { Bot, type BotOptions } from "./bot.ts";
export { StateFile } from "./state.ts";
