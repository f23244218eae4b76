import type { Page } from "@playwright/test";
import { type Console, expect, expectRefusal, test } from "../support/console.js";
import { type Doc, group, POLICE, PROFILE, profileOf, USAGES } from "../support/server.js";

const findings = (page: Page) => page.getByRole("list", { name: "Findings" }).getByRole("listitem");
const membership = (page: Page, name: string) =>
  page.getByRole("list", { name: "Groups" }).getByRole("listitem").filter({ hasText: name });

/** Returns the address and the name that a profile's emergency calls go to. */
function emergencyGroup(profile: string): string[] {
  const entry =
    /<EmergencyCall>\s*<MCPTTGroupInitiation>.*?<\/(?:entry|MCPTTGroupInitiation)>/s.exec(profile)?.[0] ?? "";
  return [...entry.matchAll(/<(?:uri-entry|display-name)[^>]*>([^<]*)</g)].map((match) => match[1] ?? "");
}

async function previewAndApply(app: Console, consequence: string): Promise<void> {
  await app.confirm("Preview");
  await expect(app.dialog).toContainText(consequence);
  await app.confirm("Apply");
  await expect(app.dialog).toBeHidden();
}

test.describe("from an empty database", () => {
  test.use({ flags: [] });

  for (const [release, profile] of [
    ["24.384", profileOf("unit-30")],
    ["24.484", { ...POLICE.profile, xui: "sip:unit-30@fire.example.org" }],
  ] as [string, Doc][]) {
    test(`TS ${release}: the first day ends with radios that work`, async ({ app, page, server }) => {
      server.run("account add chief --role admin --password-stdin", "a long password");
      await app.visit("/sign-in");
      await app.signIn("chief", "a long password");
      await app.link("Add the first one").click();
      await app.button("Add organisation").click();
      await app.field("Domain").fill("fire.example.org");
      await app.field("Release").selectOption(release);
      await app.confirm("Add");
      await expect(app.dialog).toBeHidden();

      await app.visit("/documents/group");
      for (const [id, name] of [
        ["command", "Command"],
        ["north", "Station North"],
      ] as const) {
        await app.button("New group").click();
        await app.field("Group ID").fill(id);
        await app.field("Name").fill(name);
        await previewAndApply(app, `The group ${name} is added.`);
      }

      const station = (index: number) => (index < 15 ? "Station North" : "Station South");
      const rows = Array.from({ length: 30 }, (_, index) => `unit-${index + 1},Unit ${index + 1},${station(index)}\n`);
      await app.visit("/transfer");
      await app.field("Files").setInputFiles(server.write("roster.csv", `mcptt_id,name,groups\n${rows.join("")}`));
      await app.button("Preview").click();
      await expect(app.dialog).toContainText("“Station South” is no group's name");
      await app.field("Create the missing groups").check();
      await expect(app.dialog).toContainText("15 users join Station South.");
      await app.expectAccessible();
      await app.confirm("Apply");
      await expect(page.getByText("Imported: 31 created")).toBeVisible();

      await app.visit("/documents/user-profile");
      await app.button("New user").click();
      await app.field("MCPTT ID").fill("control");
      await app.field("Name").fill("Control room");
      await app.field("Group 1").fill("Command");
      await app.button("Add another group").click();
      await app.field("Group 2").fill("north");
      await app.expectAccessible();
      await previewAndApply(app, "Control room joins Station North.");

      await app.visit("/");
      await app.link("Open the settings", findings(page).filter({ hasText: "no dispatcher" })).click();
      await app.field("Default emergency group").fill("Command");
      await app.field("Dispatcher").fill("control");
      await app.button("Review and save").click();
      await expect(app.dialog).toContainText("The organisation's dispatcher will be Control room.");
      await app.confirm("Apply");
      await expect(app.dialog).toBeHidden();
      await app.visit("/");
      await expect(findings(page)).toHaveCount(0);

      const radio = server.radioOf(profile.xui);
      const served = await (await radio(profile)).text();
      expect(emergencyGroup(served)).toEqual(["sip:station-south@fire.example.org", "Station South"]);
      expect(served).toContain("sip:control@fire.example.org");
      expect(await (await radio(group("station-south"))).text()).toContain(profile.xui);
      await expectRefusal(await radio(group("north")), 403, "Your role does not allow this");
    });
  }
});

test("a member whom a supervisor moves keeps their type and priority", async ({ app, server }) => {
  await app.signInAs("Supervisor");
  await app.visit("/members?group=sip:engine-units@fire.example.org");
  await expect(app.button("Rename")).toBeHidden();
  await app.button("Move to another group", app.row("Engine 1")).click();
  await app.field("Group").fill("Ladder units");
  await previewAndApply(app, "Engine 1 joins Ladder units.Engine 1 leaves Engine units.");
  await expect(app.row("Engine 1")).toBeHidden();
  await app.visit("/members?group=sip:ladder-units@fire.example.org");
  await expect(app.row("Engine 1")).toContainText(/first responder\s*5/);

  const radio = server.radioOf(PROFILE.xui);
  const entry = /<entry uri="sip:engine-1@.*?<\/entry>/s.exec(await (await radio(group("ladder-units"))).text())?.[0];
  expect(entry).toContain("first responder<");
  expect(entry).toContain("user-priority>5<");
  await expectRefusal(await radio(group("engine-units")), 403, "Your role does not allow this");
});

test("leaving an emergency group is a danger, unless another takes its place", async ({
  app,
  page,
  server,
  expectedStatuses,
}) => {
  expectedStatuses.push(404);
  await app.signInAs("Supervisor");
  await app.visit(`/user?id=${PROFILE.xui}`);
  await expect(membership(page, "Emergency group")).toContainText("Command");
  await app.button("Leave", membership(page, "Command")).click();
  await expect(app.dialog.getByRole("listitem").first()).toContainText(
    "Danger: Emergency calls go to the group Command",
  );
  await expect(app.button("Apply")).toBeDisabled();
  await app.field("I accept the danger").check();
  await expect(app.button("Apply")).toBeEnabled();
  await app.expectAccessible();

  await app.enter(app.field("New emergency group"), "Nowhere");
  await expect(app.dialog.getByRole("alert")).toContainText("“Nowhere”");
  await app.enter(app.field("New emergency group"), "Scene");
  await expect(app.dialog).toContainText("Scene becomes an emergency group of Engine 1.");
  await expect(app.field("I accept the danger")).toBeHidden();
  await app.confirm("Apply");
  await expect(app.dialog).toBeHidden();
  await expect(membership(page, "Emergency group")).toContainText("Scene");

  const radio = server.radioOf(PROFILE.xui);
  expect(emergencyGroup(await (await radio(PROFILE)).text())).toEqual(["sip:scene@fire.example.org", "Scene"]);
  await expectRefusal(await radio(group("command")), 403, "Your role does not allow this");
});

test("the server refuses a danger that is not accepted", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  const call = (name: string, data: object) => page.request.post(`${server.url}/api/${name}`, { data });
  const request = { organisation: "fire.example.org", operation: { Leave: { group: "command", users: ["engine-1"] } } };
  const { fingerprint } = (await (await call("preview-request", { request })).json()).preview;
  const radio = server.radioOf(PROFILE.xui);
  await expectRefusal(await call("apply-request", { request, fingerprint }), 409, "danger has not been accepted");
  expect((await radio(group("command"))).status).toBe(200);
  const accepted = await call("apply-request", { request, fingerprint, accepts_danger: true });
  expect(await accepted.text()).toContain('{"Ended":{"Ok":null}}');
  await expectRefusal(await radio(group("command")), 403, "Your role does not allow this");
});

test("a user is renamed and joins a group on their page", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  await app.visit(`/user?id=${PROFILE.xui}`);
  await app.button("Rename").click();
  await app.field("Name").fill("Pump 1");
  await app.field("MCPTT ID").fill("pump-1");
  await previewAndApply(app, "Pump 1");
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Pump 1");
  await app.button("Join a group").click();
  await app.field("Group").fill("medic units");
  await previewAndApply(app, "Pump 1 joins Medic units.");
  await expect(membership(page, "Medic units")).toBeVisible();
  const radio = server.radioOf("sip:pump-1@fire.example.org");
  expect(await (await radio(group("medic-units"))).text()).toMatch(/sip:pump-1@fire.example.org">\s*<[^>]*>Pump 1</);
});

test("a group's new name and ID reach its members' profiles", async ({ app, page, server }) => {
  await app.signInAs("Organisation administrator");
  await app.visit("/members?group=sip:command@fire.example.org");
  await app.button("Rename").click();
  await app.field("Name").fill("Control");
  await app.field("Group ID").fill("control");
  await previewAndApply(app, "Control");
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Members of Control");
  const served = await (await server.radioOf(PROFILE.xui)(PROFILE)).text();
  expect(emergencyGroup(served)).toEqual(["sip:control@fire.example.org", "Control"]);
});

test("the form's MCPTT ID changes the user's ID, and their token and history follow", async ({ app, page, server }) => {
  const radio = server.radioOf(PROFILE.xui);
  const moved = profileOf("pump-1");
  await app.signInAs("Supervisor");
  await app.open(PROFILE);
  await app.enter(app.field("MCPTT ID", app.group("User")), "pump-1");
  await app.review();
  await expect(app.dialog.getByRole("list", { name: "Preview" })).toContainText(moved.xui);
  await app.expectAccessible();
  await app.confirm("Save");
  await expect(page).toHaveURL(/xui=sip:pump-1@/);
  await app.link("History").click();
  await expect(page.getByRole("article").first()).toContainText(`ID changed (current version)from ${PROFILE.xui} to`);
  await expect(page.getByRole("article").last()).toContainText(`User profile createdunder the ID ${PROFILE.xui}`);
  await expect(app.link("Restore this version")).toHaveCount(0);

  const served = await (await radio(moved)).text();
  expect(served).toContain(`XUI-URI="${moved.xui}"`);
  expect(served).not.toContain(PROFILE.xui);
  expect(await (await radio(group("command"))).text()).toContain(moved.xui);
  expect((await server.xcap(PROFILE)).status).toBe(404);
});

test("a bare word in a template reaches its profiles as an address", async ({ app, server }) => {
  await app.signInAs("Administrator");
  await app.open(POLICE.profile);
  await app.link("Officer").click();
  const address = app.field("Address", app.group("Emergency call", "Emergency group"));
  await address.fill("scene");
  await expect(address).toHaveValue("scene");
  await address.blur();
  await expect(address).toHaveValue("sip:scene@harbour.example.org");
  await app.save();
  const served = await (await server.radioOf(POLICE.profile.xui)(POLICE.profile)).text();
  expect(emergencyGroup(served)).toEqual(["sip:scene@harbour.example.org", "Scene"]);
});

test("an untouched TS 24.484 template has no problem", async ({ app, page }) => {
  await app.signInAs("Administrator");
  await app.open(POLICE.profile);
  await app.link("Officer").click();
  await expect(app.field("Find a field")).toBeEnabled();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Officer");
  await expect(page.getByRole("region", { name: "Problems" })).toBeHidden();
});

test("a new emergency group in the form gets its name, and the user joins it unless that is unticked", async ({
  app,
  server,
}) => {
  await app.signInAs("Supervisor");
  await app.open(PROFILE);
  const entry = app.group("Emergency call", "Emergency group");
  await app.enter(app.field("Address", entry), "medic-units");
  await expect(app.field("Name", entry)).not.toHaveValue("Command");
  await app.review();
  await app.field("Also make them members of that group").uncheck();
  await expect(app.dialog).toContainText("Danger: Emergency calls go to the group Medic units");
  await expect(app.button("Save")).toBeDisabled();
  await app.field("Also make them members of that group").check();
  await expect(app.dialog).toContainText("Engine 1 joins Medic units.");
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
  await expect(app.field("Name", entry)).toHaveValue("Medic units");

  const radio = server.radioOf(PROFILE.xui);
  const served = await (await radio(PROFILE)).text();
  await app.tab("XML");
  await expect(app.field("XML text")).toHaveValue(served);
  expect(emergencyGroup(served)).toEqual(["sip:medic-units@fire.example.org", "Medic units"]);
  expect((await radio(group("medic-units"))).status).toBe(200);
});

test("deleting a user's only profile removes the user, from the list and through the older call", async ({
  app,
  page,
  server,
}) => {
  const other = profileOf("medic-1");
  const radios = [PROFILE, other].map(({ xui }) => server.radioOf(xui));
  await app.signInAs("Supervisor");
  await app.visit("/documents/user-profile?q=engine-1@");
  await app.button("Delete", app.row("Engine 1")).click();
  await expect(app.dialog).toContainText("Engine 1 is removed.");
  await app.confirm("Delete");
  await expect(app.row("Engine 1")).toBeHidden();

  const etag = JSON.parse((await server.xcap(other)).headers.get("etag") ?? "");
  const data = { address: { auid: USAGES[other.kind].auid, xui: other.xui, name: other.name }, etag };
  expect((await page.request.post(`${server.url}/api/delete-document`, { data })).status()).toBe(200);
  for (const radio of radios)
    await expectRefusal(await radio(group("command")), 401, "The token is unknown or revoked");
  expect(await server.stored(group("command"))).not.toMatch(/engine-1@|medic-1@/);
});

test("removing the dispatcher asks who takes their place", async ({ app, page, server }) => {
  await app.signInAs("Organisation administrator");
  await app.visit("/user?id=sip:dispatch-1@fire.example.org");
  await app.button("Delete").click();
  await app.enter(app.field("New emergency recipient"), "dispatch-2");
  await expect(app.dialog).toContainText("The organisation's dispatcher will be Dispatch 2.");
  await app.confirm("Apply");
  await expect(page.getByRole("heading", { name: "User profiles" })).toBeVisible();
  expect(await (await server.radioOf(PROFILE.xui)(PROFILE)).text()).toMatch(/^(?!.*dispatch-1@).*dispatch-2@/s);
});

test("a template that is followed is refused before the confirmation", async ({ app }) => {
  await app.signInAs("Supervisor");
  await app.visit("/documents/profile-template");
  await app.button("Delete", app.row("Firefighter")).click();
  await expect(app.dialog).toContainText(/Nothing can be changed.*follow/);
  await expect(app.dialog).not.toContainText(/handset/i);
  await expect(app.button("Delete", app.dialog)).toBeDisabled();
});

test("ticks in Membership outlast turning the page and searching", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  await app.visit("/membership");
  await app.field("Engine 1 in Medic units").check();
  await app.link("Next").click();
  await app.field("Rescue 2 in Ladder units").check();
  await app.field("Users").fill("engine-1@");
  await page.keyboard.press("Enter");
  await expect(app.field("Engine 1 in Medic units")).toBeChecked();
  await expect(app.status).toHaveText("2 unsaved changes");
  await app.button("Review and save").click();
  await Promise.all([page.waitForEvent("load"), app.confirm("Apply")]);
  await app.ready();
  await expect(app.status).toHaveText("No changes");
  expect((await server.radioOf(PROFILE.xui)(group("medic-units"))).status).toBe(200);
  expect((await server.radioOf("sip:rescue-2@fire.example.org")(group("ladder-units"))).status).toBe(200);
});

test("a repair's button mends its finding and no other, and a viewer has none", async ({ app, page, server }) => {
  await app.signInAs("Viewer");
  await expect(findings(page)).toHaveCount(2);
  await expect(findings(page).getByRole("button")).toHaveCount(0);
  await app.button("Sign out").click();
  await expect(page.getByRole("heading", { name: "Sign in" })).toBeVisible();
  await app.signInAs("Supervisor");
  await app.button("List it in their profiles").click();
  await app.confirm("Apply");
  await expect(findings(page)).toHaveText([/^Warning: The user sip:boat-1@/]);
  const medic = profileOf("medic-5");
  expect(await (await server.radioOf(medic.xui)(medic)).text()).toContain("sip:rescue-units@fire.example.org");
});

test("the audit log undoes a change that wrote no document", async ({ app, page, server }) => {
  const radio = server.radioOf(PROFILE.xui);
  const undo = async (record: string) => {
    await app.visit("/audit");
    await app.link(record).first().click();
    await app.button("Undo this change set").click();
    await app.confirm("Apply");
    await expect(page.getByRole("heading", { name: "Overview" })).toBeVisible();
  };
  await app.signInAs("Organisation administrator");
  await app.visit("/organisations/fire.example.org");
  await app.field("Default emergency group").fill("Scene");
  await app.button("Review and save").click();
  await app.confirm("Apply");
  await expect(app.dialog).toBeHidden();
  await undo("Organisation defaults changed");
  await app.visit("/organisations/fire.example.org");
  await expect(app.field("Default emergency group")).toHaveValue("sip:command@fire.example.org");

  await app.visit(`/user?id=${PROFILE.xui}`);
  await app.button("Disable").click();
  await app.confirm("Apply");
  await expect(page.getByText("This user is disabled")).toBeVisible();
  await undo("User disabled");
  expect((await radio(PROFILE)).status).toBe(200);
});

test("a renamed organisation has its new name as its heading", async ({ app, page }) => {
  await app.signInAs("Organisation administrator");
  await app.visit("/organisations/fire.example.org");
  await app.field("Name").fill("County Fire");
  await app.button("Save").click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("County Fire");
  await expect(page).toHaveTitle("County Fire · MCPTT Console");
});
