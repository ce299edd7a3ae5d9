export { lockDirectory } from "./directory-lock.ts";
export { installRoot } from "./install-root.ts";
