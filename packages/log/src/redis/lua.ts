/** Sets `now` to Redis's time in milliseconds, so that the clocks of its clients need not agree. */
export const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** Sets `live` to the hash's unexpired fields, whose values are `<expiry> <text>`, and removes the others. */
export const LIVE_FIELDS = `${NOW}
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
