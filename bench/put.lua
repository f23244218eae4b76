-- For wrk: PUTs the file that the first argument names, changed each time. A second spreads it over that many users.
local threads = 0

function setup(thread)
  threads = threads + 1
  thread:set("mark", os.time() .. "-" .. threads)
end

local before, after, users
local count = 0

function init(arguments)
  before, after = assert(io.open(arguments[1])):read("*a"):match("^(.-)Engine crew 01(.*)$")
  users = tonumber(arguments[2] or 1)
  wrk.headers["Content-Type"] = "application/resource-lists+xml"
end

function request()
  count = count + 1
  local path = wrk.path:gsub("unit%-1@", "unit-" .. (count % users + 1) .. "@")
  return wrk.format("PUT", path, nil, before .. mark .. "-" .. count .. after)
end
