-- For wrk: each user fetches their profile with their own token. The argument names a file of "user token" lines.
local threads = 0

function setup(thread)
  thread:set("share", threads)
  threads = threads + 1
end

local requests, sent = {}, 0

function init(arguments)
  local line_number = 0
  for line in io.lines(arguments[1]) do
    line_number = line_number + 1
    -- bench/xcap runs two threads.
    if line_number % 2 == share then
      local user, token = line:match("(%S+)%s+(%S+)")
      local path = "/xcap-root/org.3gpp.mcptt.user-profile/users/" .. user .. "/user-profile"
      requests[#requests + 1] = wrk.format("GET", path, { Authorization = "Bearer " .. token })
    end
  end
end

function request()
  sent = sent % #requests + 1
  return requests[sent]
end
