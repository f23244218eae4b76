-- For wrk: each user fetches their profile with their own token. The argument names a file of "user token" lines.
-- With a second argument, they fetch the UE configuration instead, each time for a handset that has not asked before.
local threads = 0

function setup(thread)
  thread:set("share", threads)
  threads = threads + 1
end

local requests, sent, is_handset = {}, 0, false

function init(arguments)
  local line_number = 0
  is_handset = arguments[2] ~= nil
  for line in io.lines(arguments[1]) do
    line_number = line_number + 1
    -- bench/xcap runs two threads.
    if line_number % 2 == share then
      local user, token = line:match("(%S+)%s+(%S+)")
      local path = "/xcap-root/org.3gpp.mcptt.user-profile/users/" .. user .. "/user-profile"
      if is_handset then path = "/xcap-root/org.3gpp.mcptt/users/" .. user .. "/ue-config/urn:gsma:imei:HANDSET" end
      requests[#requests + 1] = wrk.format("GET", path, { Authorization = "Bearer " .. token })
    end
  end
end

function request()
  sent = sent + 1
  local next = requests[(sent - 1) % #requests + 1]
  return is_handset and (next:gsub("HANDSET", ("3520990%d-%06d-0"):format(share, sent))) or next
end
