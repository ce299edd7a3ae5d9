import type { Member, Roster } from "../log.ts";
import { type Connection, Script } from "./connection.ts";
import { listOf, textOf } from "./replies.ts";

/** Sets `live` to the hash's unexpired fields, whose values are `<expiry> <text>`, and removes the others. */
export const LIVE_FIELDS = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local fields, live = redis.call('HGETALL', KEYS[1]), {}
for index = 1, #fields, 2 do
  local expiry, text = fields[index + 1]:match('^(%d+) (.*)')
  if tonumber(expiry) > now then live[fields[index]] = text else redis.call('HDEL', KEYS[1], fields[index]) end
end
local function keep(field, text, ttl)
  live[field] = text
  redis.call('HSET', KEYS[1], field, string.format('%d', now + ttl) .. ' ' .. text)
  if redis.call('PTTL', KEYS[1]) < tonumber(ttl) then redis.call('PEXPIRE', KEYS[1], ttl) end
end`;

/** Arguments: id or '', info, time to live or 0 to leave. */
const BEAT = new Script(`${LIVE_FIELDS}
local wasListed, members = live[ARGV[1]] and 1 or 0, {}
if ARGV[3] ~= '0' then keep(ARGV[1], ARGV[2], ARGV[3]) elseif ARGV[1] ~= '' then redis.call('HDEL', KEYS[1], ARGV[1]) end
for id, info in pairs(live) do members[#members + 1] = { id, info } end
return { wasListed, members }`);

/** Expiry is on Redis's clock, so the workers' clocks need not agree. */
export class RedisRoster implements Roster {
  constructor(private readonly connection: Connection) {}

  async beat({ id, info }: Member, ttlMs: number): Promise<{ wasListed: boolean; members: Member[] }> {
    const [wasListed, rows] = listOf(await this.connection.run(BEAT, ["tw1:{roster}"], [id, info, ttlMs]));
    const members = listOf(rows)
      .map(listOf)
      .map((row) => ({ id: textOf(row[0]) ?? "", info: textOf(row[1]) ?? "" }));
    return { wasListed: wasListed === 1, members };
  }

  async members(): Promise<Member[]> {
    return (await this.beat({ id: "", info: "" }, 0)).members;
  }

  async leave(id: string): Promise<void> {
    await this.beat({ id, info: "" }, 0);
  }
}
