-- For wrk. Each request has a fresh id, and each answer is checked.
-- The body comes on stdin. Arguments: its signature, a prefix for ids, the text that a good answer holds, then the paths.
local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  local body = io.read("*a")
  expected, good, bad, sent, before, after = args[3], 0, 0, 0, {}, {}
  for index = 4, #args do
    local headers = {
      ["Content-Type"] = "application/json",
      ["X-GitHub-Event"] = "issues",
      ["X-Hub-Signature-256"] = args[1],
      ["X-GitHub-Delivery"] = "<id>",
    }
    local text = wrk.format("POST", args[index], headers, body)
    local at = text:find("<id>", 1, true)
    table.insert(before, text:sub(1, at - 1) .. args[2])
    table.insert(after, text:sub(at + 4))
  end
  step = args[2] == "same" and 0 or 1
end

function request()
  sent = sent + 1
  local path = sent % #before + 1
  return before[path] .. sent * step .. after[path]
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
