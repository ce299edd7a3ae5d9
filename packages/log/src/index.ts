export { type Announcement, onAppend } from "./announcement.ts";
export { sendParcel, takeParcels } from "./inbox.ts";
export type { Append, Lease, Log, NewEntry } from "./log.ts";
export { memoryLog } from "./memory/memory-log.ts";
export { openSavedLog } from "./memory/saved-log.ts";
export { EVERYONE, type Notice, notify, onNotice } from "./notices.ts";
export { cursorOf, ORIGIN, type Position, parseStart, type Start } from "./position.ts";
export { type Page, readPage } from "./reader.ts";
export { openRedisLog } from "./redis/redis-log.ts";
