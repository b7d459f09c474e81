import {
  BUCKETS,
  ENTRY_OVERHEAD,
  KINDS,
  MAX_MEMBERS,
  NEVER,
  NOT_A_NUMBER,
  QUOTA_MET,
  SET_IS_FULL,
} from '../operations.js';

/**
 * operations.ts, as one atomic script. A key holds `expires|period|entry`, where the period is the
 * field of the usage ledger under which its size is counted.
 * Returns an error or '', the result as JSON, and the key's period and size before and after.
 */
export const operate: string = `
local name, text = ARGV[1], ARGV[2] ~= '' and string.sub(ARGV[2], 2) or nil
local amount, duration, now, room, keyLength = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6]), tonumber(ARGV[7])
local clock = redis.call('TIME')
if clock[1] * 1000 + clock[2] / 1000 > tonumber(ARGV[8]) then return { 'Redis got to it too late' } end

local value, expires, oldPeriod, oldSize = nil, nil, 0, 0
local stored = redis.call('GET', KEYS[1])
if stored then
  local time, period, start = string.match(stored, '^([^|]*)|([^|]*)|()')
  oldPeriod, oldSize = tonumber(period), ${ENTRY_OVERHEAD} + keyLength + #stored - start + 1
  if tonumber(time) > now then value, expires = string.sub(stored, start), tonumber(time) end
end

local kinds = cjson.decode('${JSON.stringify(KINDS)}')
local kind = ({ get = 'v', increment = 'v', rate = 'r', breaker = 'b', distinct = 'd' })[name] or (string.match(name, '^set.') and 's')
if kind and value and string.sub(value, 1, 1) ~= kind then
  return { 'the key holds a ' .. kinds[string.sub(value, 1, 1)] .. ', not a ' .. kinds[kind] .. '. Use another key' }
end
local content = value and string.sub(value, 2)
local deadline = duration > 0 and now + duration or ${NEVER}
local function exact(number)
  local short = string.format('%.15g', number)
  return tonumber(short) == number and short or string.format('%.17g', number)
end

-- newValue stays nil to leave the key alone, and is false to remove it.
local result, newValue, newExpires = 'null', nil, deadline
if name == 'get' then
  if content then result = cjson.encode(content) end
elseif name == 'entry' then
  if value then result = '{"value":' .. cjson.encode(value) .. ',"expires":' .. exact(expires) .. '}' end
elseif name == 'set' then
  result = tostring(not (value and amount == 1))
  if result == 'true' then newValue = 'v' .. text end
elseif name == 'remove' then
  result, newValue = tostring(value ~= nil), false
elseif name == 'expire' then
  result, newValue = tostring(value ~= nil), value
elseif name == 'increment' then
  local before = string.match(content or '0', '^%-?%d[%d.e+-]*$')
  local sum = before and tonumber(before) and tonumber(before) + amount
  if not sum or math.abs(sum) == math.huge then return { '${NOT_A_NUMBER}' } end
  result, newValue, newExpires = exact(sum), 'v' .. exact(sum), expires or deadline
elseif kind == 'r' or kind == 'b' then
  local decoded, buckets = cjson.decode(content or '[[],0]'), {}
  for _, bucket in ipairs(decoded[1]) do
    if bucket[1] > now - duration then buckets[#buckets + 1] = bucket end
  end
  local streak = (text == 'success' or #buckets == 0) and 0 or decoded[2]
  local changes = (kind == 'r' and amount ~= 0) or (kind == 'b' and text ~= 'none')
  if changes then
    local width = math.max(1, math.floor(duration / ${BUCKETS}))
    local start, current = math.floor(now / width) * width, nil
    for _, bucket in ipairs(buckets) do
      if bucket[1] == start then current = bucket end
    end
    if not current then current = { start, 0, 0 }; buckets[#buckets + 1] = current end
    if text == 'failure' then current[3], streak = current[3] + 1, streak + 1
    else current[2] = current[2] + (kind == 'r' and amount or 1) end
    if #buckets > ${2 * BUCKETS} then table.remove(buckets, 1) end
  end
  local successes, failures, latest = 0, 0, 0
  for _, bucket in ipairs(buckets) do
    successes, failures, latest = successes + bucket[2], failures + bucket[3], math.max(latest, bucket[1])
  end
  result = kind == 'r' and exact(successes) or cjson.encode({ successes = successes, failures = failures, streak = streak })
  if changes then newValue, newExpires = kind .. cjson.encode({ buckets, streak }), latest + duration end
else
  local others, names, isNew = {}, {}, true
  for _, member in ipairs(cjson.decode(content or '[]')) do
    if member[2] > now then
      if member[1] == text then isNew = false else others[#others + 1], names[#names + 1] = member, member[1] end
    end
  end
  local changes = false
  if name == 'setHas' then result = tostring(not isNew)
  elseif name == 'setMembers' then result = #names > 0 and cjson.encode(names) or '[]'
  elseif name == 'setRemove' then result, changes = tostring(not isNew), not isNew
  elseif not text then result = tostring(#others)
  else
    if #others >= ${MAX_MEMBERS} then
      if name == 'setAdd' then return { '${SET_IS_FULL}' } end
      table.remove(others, 1)
    end
    others[#others + 1] = { text, deadline }
    result, changes = tostring(name == 'distinct' and #others or isNew), true
  end
  if changes then
    newValue, newExpires = #others > 0 and kind .. cjson.encode(others), 0
    for _, member in ipairs(others) do newExpires = math.max(newExpires, member[2]) end
  end
end

if newValue == nil then return { '', result } end
if not newValue or newExpires <= now then
  redis.call('DEL', KEYS[1])
  return { '', result, oldPeriod, oldSize }
end
local size, life = ${ENTRY_OVERHEAD} + keyLength + #newValue, newExpires - now
if size > oldSize and size - oldSize > room then return { '${QUOTA_MET}' } end
local grain = life <= 3600000 and 10000 or life <= 604800000 and 3600000 or 86400000
local period = math.ceil(newExpires / grain) * grain
local written = string.format('%.17g|%.0f|', newExpires, period) .. newValue
if life > ${NEVER / 2} then redis.call('SET', KEYS[1], written)
else redis.call('SET', KEYS[1], written, 'PX', string.format('%.0f', math.ceil(life) + 1000)) end
return { '', result, oldPeriod, oldSize, period, size }`;

/** Adds pairs of period and bytes to a usage ledger, drops the periods that have ended, and returns its total. */
export const account: string = `
for i = 2, #ARGV, 2 do redis.call('HINCRBY', KEYS[1], ARGV[i], ARGV[i + 1]) end
local fields, total = redis.call('HGETALL', KEYS[1]), 0
for i = 1, #fields, 2 do
  if tonumber(fields[i]) <= tonumber(ARGV[1]) or fields[i + 1] == '0' then redis.call('HDEL', KEYS[1], fields[i])
  else total = total + fields[i + 1] end
end
return total`;

/** Writes or removes a note on a record that exists, unless the caller has given up by now. */
export const note: string = `
local clock = redis.call('TIME')
if clock[1] * 1000 + clock[2] / 1000 > tonumber(ARGV[4]) then return redis.error_reply('Redis got to it too late') end
if redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
if ARGV[3] == '1' then return redis.call('HSETNX', KEYS[1], ARGV[1], ARGV[2]) end
if ARGV[2] == '' then redis.call('HDEL', KEYS[1], ARGV[1]) else redis.call('HSET', KEYS[1], ARGV[1], ARGV[2]) end
return 1`;

export const keep: string = `redis.call('HSET', KEYS[1], '', ARGV[1]); return redis.call('PEXPIRE', KEYS[1], ARGV[2])`;
