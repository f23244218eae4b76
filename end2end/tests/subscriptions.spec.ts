import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "../support/console.js";
import { PROFILE } from "../support/server.js";

const SCENARIO = resolve(import.meta.dirname, "../../server/tests/sip/handset.xml");

test("SIPp subscribes, an administrator saves, and SIPp can fetch what it is told of", async ({
  app,
  page,
  context,
  server,
}, info) => {
  await app.signInAs("Administrator");
  await app.visit("/subscriptions");
  await expect(page.getByText("Nobody is subscribed.")).toBeVisible();

  const token = server.run(`token issue --role user --user ${PROFILE.xui}`);
  const log = info.outputPath("sipp.log");
  const keys = ["-key", "token", token, "-key", "resource", `org.3gpp.mcptt.user-profile/users/${PROFILE.xui}/`];
  const local = ["-i", "127.0.0.1", "-ci", "127.0.0.1", "-bind_local", "-nostdin", "-recv_timeout", "60000"];
  const sipp = spawn(
    "sipp",
    [server.sip, "-sf", SCENARIO, "-m", "1", ...local, ...keys, "-trace_logs", "-log_file", log],
    { stdio: "ignore" },
  );
  const ended = once(sipp, "exit");
  try {
    await expect(app.row(PROFILE.xui)).toContainText("Up to date");
    await app.expectAccessible();
    await app.open(PROFILE);
    await expect(app.group("Just now")).toHaveText("1 of 1 subscriber acknowledged the latest version");

    // While SIPp is paused, it is like a handset that does not answer.
    sipp.kill("SIGSTOP");
    await app.field("Profile name").fill("Night shift");
    await app.save();
    await expect(app.group("Just now")).toHaveText("0 of 1 subscriber acknowledged the latest version");
    await app.link("History").click();
    await app.link("Change set").first().click();
    await expect(app.group("Just now")).toHaveText("0 of 1 subscriber acknowledged these changes");
    sipp.kill("SIGCONT");
    expect(await ended).toEqual([0, null]);
    await expect(app.group("Just now")).toBeHidden();
  } finally {
    sipp.kill("SIGKILL");
  }

  const [, sel, etag] = /changed (\S+) (\S+)/.exec(readFileSync(log, "utf8")) ?? [];
  const fetched = await context.request.get(`${server.url}/xcap-root/${sel}`, {
    headers: { Authorization: `Bearer ${token}` },
  });
  expect(fetched.headers().etag).toBe(`"${etag}"`);
  expect(await fetched.text()).toContain("Night shift");
});
