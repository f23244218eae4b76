import { readFileSync } from "node:fs";
import { expect, test } from "../support/console.js";
import { group, PROFILE, profileOf, UE_CONFIG } from "../support/server.js";

const HAZMAT = group("hazmat");
const ENGINES = group("engine-units");

test("an administrator builds a talk group, sees what a handset gets, and downloads its package", async ({
  app,
  page,
  server,
}) => {
  await app.signInAs("Organisation administrator");
  await app.link("Groups", page.getByRole("navigation", { name: "Main" })).click();
  await app.link("New group with all settings").click();
  await app.field("Group ID").fill("hazmat");
  await app.button("Continue").click();
  await app.ready();
  await app.field("Name").fill("Hazardous materials");
  await app.field("Multicast address").fill("192.0.2.1");
  await expect(app.group("Off the network").getByText("Must be a multicast address")).toBeVisible();
  await app.field("Multicast address").fill("233.252.0.99");
  await app.field("Hang time").fill("1m30s");
  await expect(app.field("Cut in")).toBeHidden();
  await app.field("Find a field").fill("cut in");
  await page.keyboard.press("Enter");
  await app.field("Cut in").check();
  await app.field("Disabled").check();
  await app.field("Disabled").uncheck();
  await app.save();
  expect(await server.stored(HAZMAT)).toContain("<gi:on-network-hang-timer>PT90S<");
  expect(await server.stored(HAZMAT)).not.toContain("disabled");

  await app.link("Members").click();
  await app.button("Add members").click();
  await app.field("MCPTT ID").fill("Engine 1");
  await expect(page.locator("datalist option").first()).toHaveAttribute("value", PROFILE.xui);
  await app.field("MCPTT ID").fill(PROFILE.xui);
  await app.field("More users").fill("medic-1\nmedic-2\n");
  await app.field("Participant type").fill("second responder");
  await app.field("User priority").fill("256");
  await app.confirm("Preview");
  await expect(app.dialog).toContainText("Must be 0 to 255");
  await app.confirm("Cancel");
  await app.field("User priority").fill("7");
  await app.confirm("Preview");
  await expect(app.dialog).toContainText("0 created, 4 changed");
  await app.confirm("Apply");
  await expect(app.row("Medic 2")).toContainText("second responder");
  await app.button("Remove", app.row("Medic 1")).click();
  await app.confirm("Apply");
  await expect(app.row("Medic 1")).toHaveCount(0);
  await app.button("Change", app.row("Engine 1")).click();
  await app.field("User Info ID").fill("0000000A0011");
  await app.confirm("Preview");
  await app.confirm("Apply");
  await expect(app.row("Engine 1")).toContainText("0000000A0011");
  expect(await server.stored(PROFILE)).toContain("sip:hazmat@");

  await app.link("Handsets").click();
  await app.link("What does a handset get?").click();
  await app.field("IMEI or instance ID").fill("35 209900 176148 1");
  await app.field("User (optional)").fill("engine-1");
  await app.button("Show").click();
  await expect(app.row("vehicle-radios")).toContainText("in its range of 1000 serial numbers");
  await expect(app.row("Hazardous materials")).toContainText("The user is a member.");
  await expect(app.row("default").last()).toContainText("The other names the handset more closely.");
  for (const startDownload of [
    () => app.link("Download offline package").click(),
    () => app.button("Download package").click(),
  ]) {
    await app.field("Handsets").fill("352099001761481\tengine-1\n490154203237518");
    const [download] = await Promise.all([page.waitForEvent("download"), startDownload()]);
    expect(readFileSync(await download.path(), "latin1")).toContain(
      "0001-35209900176148/groups/003-hazardous-materials.xml",
    );
  }
});

test("the matrix changes groups and profiles in one change set", async ({ app, page, server }) => {
  await app.signInAs("Organisation administrator");
  await app.visit("/membership?q=engine-1@");
  await app.field("Engine 1 in Medic units").check();
  await app.field("Engine 1 in Engine units").uncheck();
  await app.field("Engine 1 in Scene").uncheck();
  await app.field("Engine 1 in Scene").check();
  await expect(app.status).toHaveText("2 unsaved changes");
  await app.button("Review and save").click();
  await app.confirm("Apply");
  await expect(app.status).toHaveText("No changes");
  await expect(app.field("Engine 1 in Medic units")).toBeChecked();
  expect(await server.stored(PROFILE)).toMatch(/^(?!.*engine-units).*medic-units/s);
  await app.visit("/");
  await expect(page.getByRole("link", { name: "3 documents written" }).first()).toBeVisible();
});

test("the live state shows as it is reported, and does not get in the way of a save", async ({ app, page, server }) => {
  await app.signInAs("Organisation administrator");
  await app.open(ENGINES);
  await app.field("Group priority").fill("77");
  const live =
    "<mc:live-state><mc:call-ongoing>true</mc:call-ongoing>" +
    `<mc:emergency-status set-by="${PROFILE.xui}">emergency</mc:emergency-status>` +
    `<mc:affiliation uri="${PROFILE.xui}">affiliated</mc:affiliation></mc:live-state>`;
  await server.xcap(ENGINES, (await server.stored(ENGINES)).replace("</list-service>", `${live}</list-service>`));
  await expect(app.group("Just now")).toContainText(`This group is in an emergency.set by ${PROFILE.xui}`);
  await app.save();
  await app.link("Members").click();
  await expect(app.row("Engine 1")).toContainText("affiliated");
  await server.xcap(ENGINES, (await server.stored(ENGINES)).replace(">affiliated<", ">deaffiliating<"));
  await expect(app.row("Engine 1")).toContainText("deaffiliating");
  await app.link("Settings").click();
  await app.link("History").click();
  // The demo has made the group, filled it and given its members their types. Only this test's save is added to that.
  await expect(page.getByRole("article")).toHaveCount(4);
});

test("group fields offer the groups", async ({ app, page }) => {
  await app.signInAs("Organisation administrator");
  await app.open(UE_CONFIG);
  await app.field("Group", app.group("Group priority 1")).fill("ladder");
  await expect(page.locator("datalist option")).toHaveAttribute("label", "Ladder units");
});

test("deleting a group says who leaves it, and takes it out of their profiles", async ({ app, page, server }) => {
  await app.signInAs("Organisation administrator");
  await app.visit("/documents/group");
  await app.button("Delete", app.row("Ladder units")).click();
  await expect(app.dialog).toContainText("5 users leave Ladder units.");
  await app.confirm("Delete");
  await expect(app.row("Ladder units")).toBeHidden();
  await app.visit("/");
  await expect(page.getByRole("list", { name: "Findings" })).not.toContainText(/ladder/i);
  expect(await server.stored(profileOf("ladder-1"))).not.toContain("ladder-units");
});

test("a group of 10,000 members is paged and searched", async ({ app, page, server }) => {
  const entries = Array.from(
    { length: 10_000 },
    (_, n) => `<entry uri="sip:m-${n}@fire.example.org"><rl:display-name>Member ${n}</rl:display-name></entry>`,
  );
  await server.xcap(
    ENGINES,
    (await server.stored(ENGINES)).replace(/<list>.*<\/list>/s, `<list>${entries.join("\n")}</list>`),
  );
  await app.signInAs("Organisation administrator");
  await app.visit("/members?group=sip:engine-units@fire.example.org&page=400");
  await expect(page.getByText("9976 to 10000 of 10000")).toBeVisible();
  await app.field("Search").fill("m-4321@");
  await expect(page.getByText("1 to 1 of 1")).toBeVisible();
  await app.button("Remove").click();
  await app.confirm("Apply");
  await expect(page.getByText("Nothing matches")).toBeVisible();
  await app.link("Settings").click();
  await app.ready();
  await app.field("Group priority").fill("9");
  await app.save();
  expect((await server.stored(ENGINES)).match(/<entry /g)).toHaveLength(9_999);
});
