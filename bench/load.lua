-- For wrk. Each request has a fresh id, and each answer is checked.
-- Each body comes on stdin, after a line with its signature and its length.
-- Arguments: a prefix for ids, the text that a good answer holds, then the paths.
local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  expected, good, bad, sent, before, after = args[2], 0, 0, 0, {}, {}
  local payloads = {}
  for line in io.lines() do
    local signature, length = line:match("(%S+) (%d+)")
    table.insert(payloads, { signature = signature, body = io.read(tonumber(length)) })
  end
  local paths = #args - 2
  for index = 0, math.max(paths, #payloads) - 1 do
    local payload = payloads[index % #payloads + 1]
    local headers = {
      ["Content-Type"] = "application/json",
      ["X-GitHub-Event"] = "issues",
      ["X-Hub-Signature-256"] = payload.signature,
      ["X-GitHub-Delivery"] = "<id>",
    }
    local text = wrk.format("POST", args[index % paths + 3], headers, payload.body)
    local at = text:find("<id>", 1, true)
    table.insert(before, text:sub(1, at - 1) .. args[1])
    table.insert(after, text:sub(at + 4))
  end
  step = args[1] == "same" and 0 or 1
end

function request()
  sent = sent + 1
  local which = sent % #before + 1
  return before[which] .. sent * step .. after[which]
end

function response(status, _, body)
  if status == 200 and body:find(expected, 1, true) then
    good = good + 1
  else
    bad = bad + 1
    if bad == 1 then io.stderr:write("The first was ", status, " ", body) end
  end
end

function done(summary)
  local errors = summary.errors
  local bad = threads[1]:get("bad") + errors.connect + errors.read + errors.write + errors.timeout
  io.write(string.format('{"good":%d,"bad":%d,"seconds":%f}\n', threads[1]:get("good"), bad, summary.duration / 1e6))
end
