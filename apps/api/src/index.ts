export { createApi, createOperations } from "./app.ts";
