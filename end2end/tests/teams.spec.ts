import type { Page } from "@playwright/test";
import { type Console, expect, expectRefusal, test } from "../support/console.js";
import { type Doc, group, profileOf, type Server, UE_CONFIG } from "../support/server.js";

// India is five and a half hours ahead of UTC all year, so no time here can be right by chance.
test.use({ timezoneId: "Asia/Kolkata" });

const FIRE = "fire.example.org";
const NOT_ALLOWED = "Your role does not allow this";

const panel = (page: Page, name: string) => page.getByRole("list", { name, exact: true });
const idOf = (user: string) => `sip:${user}@${FIRE}`;

async function apply(app: Console, consequence: string | RegExp): Promise<void> {
  await expect(app.dialog).toContainText(consequence);
  await app.confirm("Apply");
  await expect(app.dialog).toBeHidden();
  await expect(app.page.locator(".outcome")).toContainText(consequence);
}

async function pickTime(app: Console, field: "When" | "Ends", choice: string): Promise<void> {
  await app.button(choice, app.dialog.getByRole("group", { name: field })).click();
}

/** Returns when the entry whose sentence has these words is due, such as "Mon, 28 Dec 2026 02:30:00 GMT". */
function dueAt(server: Server, words: string): string {
  const entries: { sentence: string; due_at: number }[] = JSON.parse(server.run(`schedule list --org ${FIRE} --json`));
  return new Date((entries.find(({ sentence }) => sentence.includes(words))?.due_at ?? 0) * 1000).toUTCString();
}

test("Engine 9 goes to Station 2 until Monday", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  await app.link("User profiles").click();
  await app.field("Show team").selectOption("Station 1");
  await expect(app.row("Engine 4")).toBeHidden();
  await app.button("Select all 8 that match").click();
  await app.button("Move to a team").click();
  await expect(app.dialog).toContainText("Move 8 users to a team");
  await app.confirm("Cancel");
  await app.button("Move", app.row("Engine 9")).click();
  await app.field("Station 2", app.dialog).check();
  await app.field("Ends").fill("2020-01-01T08:00");
  await expect(app.dialog).toContainText("That time has passed.");
  await pickTime(app, "Ends", "Monday 08:00");
  await app.expectAccessible();
  await app.confirm("Preview");
  await apply(app, /Mon \d+ \w+( \d+)?, 08:00/);
  expect(dueAt(server, "Engine 9")).toMatch(/^Mon, .* 02:30:00 GMT$/);

  await app.visit(`/user?id=${idOf("engine-9")}`);
  await expect(panel(page, "Team")).toContainText(/Station 2until Mon .*, 08:00, then back to Station 1/);
  await expect(panel(page, "Groups")).toContainText(/Station 2 talk.*From the team/);
  await expect(panel(page, "Coming up")).toContainText(/Engine 9 goes back to Station 1.Mon .*, 08:00/);
  const radio = server.radioOf(idOf("engine-9"));
  expect(await (await radio(profileOf("engine-9"))).text()).toContain(idOf("station-2"));
  expect((await radio(group("station-2"))).status).toBe(200);
  await expectRefusal(await radio(group("station-1")), 403, NOT_ALLOWED);
});

test("a radio is lost, and its user's other one goes on", async ({ app, page, server }) => {
  const user = idOf("engine-1");
  const configurationOf = (serial: string): Doc => ({
    ...UE_CONFIG,
    xui: user,
    name: `ue-config/urn:gsma:imei:49015420-${serial}-0`,
  });
  const radio = server.radioOf(user);
  await app.signInAs("Supervisor");
  await app.link("Handsets").click();
  await app.ready();
  await app.button("Import a list").click();
  const list = "IMEI,Label,User\n49015420323751,Portable A,engine-1\n49015420323752,Portable B,engine-1\n";
  await app.field("File").setInputFiles(server.write("radios.csv", list));
  await app.confirm("Preview");
  await apply(app, "2 added");
  expect((await radio(configurationOf("323751"))).status).toBe(200);

  await app.visit("/handsets?q=portable+a");
  await app.button("Report lost", app.row("Portable A")).click();
  await expect(app.dialog).toContainText("Still to do at the identity server");
  await app.field("Also disable the user").check();
  await expect(app.dialog).not.toContainText("Only disabling the user stops that here.");
  await app.field("Also disable the user").uncheck();
  await expect(app.dialog).toContainText("Only disabling the user stops that here.");
  await app.expectAccessible();
  await apply(app, "Portable A");
  await expect(app.row("Portable A")).toContainText("Lost");
  await expect(page.locator(".outcome")).toContainText("Undo");
  await expectRefusal(await radio(configurationOf("323751")), 403, "lost");
  expect((await radio(configurationOf("323752"))).status).toBe(200);
});

test("three stations share a group until 06:00", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  await app.ready();
  await app.button("New incident group").click();
  await app.field("Name").fill("Mill fire");
  for (const team of ["Station 1", "Station 2", "Station 3"]) await app.field(team).check();
  await pickTime(app, "Ends", "06:00");
  await app.confirm("Preview");
  await apply(app, "Mill fire");
  expect(dueAt(server, "Mill fire")).toMatch(/ 00:30:00 GMT$/);
  for (const user of ["engine-1", "engine-4", "engine-7"]) {
    const radio = server.radioOf(idOf(user));
    expect(await (await radio(profileOf(user))).text()).toContain(idOf("mill-fire"));
    expect((await radio(group("mill-fire"))).status).toBe(200);
  }

  await app.link("Groups").click();
  await expect(app.row("Mill fire")).toContainText(/Ends .*, 06:00/);
  await app.visit(`/members?group=${idOf("mill-fire")}`);
  await app.button("Extend").click();
  await pickTime(app, "Ends", "8 hours");
  await app.confirm("Preview");
  await apply(app, ", 14:00");
  await expect(panel(page, "Incident group")).toContainText(", 14:00");
  await app.button("End now").click();
  await apply(app, "Mill fire");
  expect(await server.stored(profileOf("engine-4"))).not.toContain("mill-fire");
});

test("a supervisor who is limited to a team sees its users, and takes in one without a team", async ({
  app,
  page,
  server,
}) => {
  await app.signInAs("Organisation administrator");
  await app.visit("/accounts");
  await app.button("Teams", app.row("demo-supervisor")).click();
  await app.field("Station 1").check();
  await app.confirm("Save");
  await expect(app.row("demo-supervisor")).toContainText("Only Station 1");
  await app.button("Sign out").click();

  await app.signInAs("Supervisor");
  await app.visit("/documents/user-profile");
  await expect(app.row("Engine 1")).toContainText("Station 1");
  await expect(app.row("Engine 4")).toBeHidden();
  await app.visit("/documents/profile-template");
  await expect(app.row("Firefighter")).toBeVisible();
  await expect(app.button("Delete")).toHaveCount(0);
  await app.visit("/teams");
  await expect(app.row("Station 2")).toBeHidden();
  await expect(app.button("New team")).toBeHidden();
  await app.link("Station 1").click();
  await app.field("Find a user without a team").fill("battalion 1");
  await app.button("Find").click();
  await expect(panel(page, "Without a team").getByRole("listitem")).toHaveCount(1);
  await app.button("Take in").click();
  await apply(app, "Battalion 1");
  await expect(panel(page, "Users")).toContainText("Battalion 1");
  expect((await server.radioOf(idOf("battalion-1"))(group("station-1"))).status).toBe(200);
});

test("a held change comes first on the overview, and cancelling it can be undone", async ({ app, page, server }) => {
  server.run(`group leave command engine-1 --org ${FIRE} --at 2s`);
  await expect.poll(() => server.run(`schedule list --org ${FIRE} --json`)).toContain("It would bring about a danger");
  await app.signInAs("Supervisor");
  await app.ready();
  const held = panel(page, "Held changes");
  await expect(page.locator("main > .page-header + *")).toContainText("Held: Engine 1 leaves Command.");
  await app.expectAccessible();
  await app.button("Cancel", held).click();
  await apply(app, "Engine 1 leaves Command");
  await expect(held).toBeHidden();
  await app.button("Undo").click();
  await app.confirm("Apply");
  await expect(held).toContainText("Engine 1 leaves Command.");
  expect((await server.radioOf(idOf("engine-1"))(group("command"))).status).toBe(200);
});

test("a team is added, and its new emergency group reaches a new user of it", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  await app.visit("/teams");
  await app.button("New team").click();
  await app.field("Name").fill("Night shift");
  await app.field("Group 1").fill("Medic units");
  await app.field("Emergency group").fill("Command");
  await app.confirm("Preview");
  await apply(app, "Night shift");

  await app.visit("/documents/user-profile");
  await app.button("New user").click();
  await app.field("MCPTT ID").fill("owl-1");
  await app.field("Team").selectOption("Night shift");
  await app.confirm("Preview");
  await app.confirm("Apply");
  await expect(app.dialog).toBeHidden();

  await app.visit(`/team?organisation=${FIRE}&name=Night+shift`);
  await app.button("Change").click();
  await app.field("Name").fill("Nights");
  await app.field("Group 1").fill("");
  await app.field("Emergency group").fill("Scene");
  await app.confirm("Preview");
  await apply(app, "Scene");
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Nights");
  const profile = await (await server.radioOf(idOf("owl-1"))(profileOf("owl-1"))).text();
  expect(/<EmergencyCall>.*?<\/EmergencyCall>/s.exec(profile)?.[0]).toContain(idOf("scene"));
  expect(profile).not.toContain(idOf("medic-units"));
});

test("members join for a while, and leave at a later time", async ({ app, server }) => {
  await app.signInAs("Supervisor");
  await app.visit(`/members?group=${idOf("medic-units")}`);
  await app.button("Add members").click();
  await app.field("More users").fill("engine-2");
  await pickTime(app, "Ends", "18:00");
  await app.confirm("Preview");
  await app.confirm("Apply");
  await expect(app.row("Engine 2")).toBeVisible();
  expect(dueAt(server, "Engine 2")).toMatch(/ 12:30:00 GMT$/);

  await app.button("Remove", app.row("Medic 1")).click();
  await pickTime(app, "When", "Monday 08:00");
  await expect(app.dialog.getByRole("list", { name: "Preview" })).toContainText(", 08:00");
  await app.confirm("Apply");
  await expect(app.dialog).toBeHidden();
  expect(dueAt(server, "Medic 1")).toMatch(/^Mon, .* 02:30:00 GMT$/);
  expect((await server.radioOf(idOf("medic-1"))(group("medic-units"))).status).toBe(200);
});
