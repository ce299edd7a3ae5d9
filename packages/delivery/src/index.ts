export { Dispatcher } from "./dispatcher.ts";
export { newSigningSecret, sealContextOf } from "./signing.ts";
