import { readFileSync } from "node:fs";
import { expect, expectRefusal, test } from "../support/console.js";
import { example, PROFILE, profileOf, UE_CONFIG } from "../support/server.js";

const file = (name: string, text: string) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
const stationRoster = (secondId: string) =>
  file("station.csv", `MCPTT ID;Name;Groups\nnorth-1;North 1;station-north\n${secondId};North 2;station-north\n`);

test("a supervisor loads a roster, gives a station a new emergency group, sees who did, and undoes it", async ({
  app,
  page,
  server,
}) => {
  await app.signInAs("Supervisor");
  await app.link("Import and export").click();
  await app.ready();
  await app.field("Files").setInputFiles(stationRoster("north 2"));
  await app.button("Preview").click();
  await expect(app.dialog).toContainText("station.csv, row 3, column “MCPTT ID” (A)");
  await expect(app.button("Apply")).toBeDisabled();
  await app.confirm("Cancel");
  await app.field("Files").setInputFiles(stationRoster("north-2"));
  await app.field("Template for new users").selectOption("Firefighter");
  await app.button("Preview").click();
  await expect(app.dialog).toContainText(
    /North 1 and North 2 join Command.*“station-north” is no group's.*2 created, 2 changed/,
  );
  await expect(app.field("Create the missing groups")).toBeHidden();
  await app.confirm("Apply");
  await expect(page.getByText("Imported: 2 created")).toBeVisible();
  const before = await server.stored(profileOf("north-2"));

  await app.visit("/documents/user-profile?q=station-north");
  await app.button("Select all 2 that match").click();
  await app.button("Change 2 selected").click();
  await app
    .field("Field")
    .selectOption("Identity and calls › Group calls › Emergency call › Emergency group › Address");
  await app.field("Address").fill("scene");
  await app.confirm("Preview");
  await expect(app.dialog).toContainText(/0 created, 2 changed.*sip:command@fire.example.orgsip:scene@/);
  await app.expectAccessible();
  await app.field("Reason (optional)").fill("New command post");
  await app.confirm("Apply");
  await expect(page.getByText("Done: 0 created, 2 changed")).toBeVisible();
  expect(await server.stored(profileOf("north-2"))).toMatch(
    /<EmergencyCall>.*?<uri-entry>sip:scene@fire.example.org<\/uri-entry>\s*<display-name>Scene</s,
  );

  await app.visit("/audit?q=command+post");
  await expect(page.locator("tbody tr")).toHaveText([/demo-supervisor/, /demo-supervisor/]);
  const download = page.waitForEvent("download");
  await app.link("Export CSV").click();
  expect(readFileSync(await (await download).path(), "utf8").match(/New command post/g)).toHaveLength(2);
  await app.link("User profile changed").first().click();
  await app.button("Undo this change set").click();
  await app.confirm("Apply");
  await expect(page.getByRole("heading", { name: "Overview" })).toBeVisible();
  expect(await server.stored(profileOf("north-2"))).toBe(before);
});

test("a template's change reaches its users, who keep their departures until they are reset", async ({
  app,
  page,
  server,
}) => {
  await app.signInAs("Supervisor");
  await app.open(PROFILE);
  await app.field("User priority").fill("7");
  await expect(page.getByRole("region", { name: "Template" })).toContainText(/Firefighter.*2 departures/);
  await app.save();

  await app.link("Firefighter").click();
  await expect(app.field("Alias 1")).toBeHidden();
  await app.field("User priority").fill("6");
  await app.field("Cancel an emergency alert").check();
  await app.button("Review and save").click();
  await expect(app.dialog).toContainText(/follow this template: 26.*27 changed/);
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
  expect(await server.stored(PROFILE)).toMatch(/<Priority>7<.*<allow-cancel-emergency-alert>true/s);
  expect(await server.stored(profileOf("medic-1"))).toMatch(/<Priority>6<.*<allow-cancel-emergency-alert>true/s);

  await app.open(PROFILE);
  await app.button("Reset Identity and calls › Group calls › User priority").click();
  await expect(app.field("User priority")).toHaveValue("6");
  await expect(page.getByRole("region", { name: "Template" })).toContainText("1 departure");
});

test("users are filtered by permission and by template", async ({ app, page }) => {
  await app.signInAs("Supervisor");
  await app.visit("/documents/user-profile");
  await app.field("Show who may").selectOption("May cancel an emergency alert");
  await expect(page.locator("tbody td:first-child > a")).toHaveText(["Dispatch 1", "Dispatch 2"]);
  await app.field("Show template").selectOption("Firefighter");
  await expect(page.getByText("Nothing matches")).toBeVisible();
});

test("a supervisor finds a user by keyboard, disables and deletes them, and brings them back", async ({
  app,
  page,
  server,
}) => {
  const before = await server.stored(PROFILE);
  const headers = { Authorization: `Bearer ${server.run(`token issue --role user --user ${PROFILE.xui}`)}` };
  const fetchAsUser = () => fetch(`${server.url}/xcap-root/xcap-caps/global/index`, { headers });
  expect((await fetchAsUser()).status).toBe(200);
  await app.signInAs("Supervisor");
  await app.visit("/");
  await page.keyboard.press("/");
  await page.keyboard.type("sip:engine-1@\n");
  await app.link("Engine 1").click();
  await app.link("User").click();
  await app.button("Disable").click();
  await app.confirm("Apply");
  await expect(page.getByText("This user is disabled")).toBeVisible();
  await expectRefusal(await fetchAsUser(), 403, "Your role does not allow this");
  await app.button("Delete").click();
  await app.confirm("Apply");
  await expect(page.getByRole("heading", { name: "User profiles" })).toBeVisible();
  await expectRefusal(await fetchAsUser(), 401, "The token is unknown or revoked");
  expect((await server.xcap(PROFILE)).status).toBe(404);

  await app.visit("/audit?q=deleted");
  await app.link("User profile deleted").click();
  await app.link("engine-1").click();
  await app.link("Restore this version").first().click();
  await app.save();
  expect(await server.stored(PROFILE)).toBe(before);
  await app.link("History").click();
  await expect(page.getByRole("article").first()).toContainText(
    /demo-supervisor in the console.*Restored an earlier version.*Firefighter/,
  );
});

test("the overview's checks lead to their field, and clear when it is mended", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  const finding = page.getByRole("listitem").filter({ hasText: "Warning: The user sip:boat-1@fire.example.org" });
  for (const name of ["Rescue 1", "Rescue 2"]) {
    await app.link("Show the fields", finding).click();
    await app.link(name).click();
    await expect(app.field("Address", app.group("Contact 2"))).toBeFocused();
    await app.enter(app.field("Address", app.group("Contact 2")), "dispatch-2");
    await app.save();
    await app.visit("/");
  }
  await expect(finding).toBeHidden();
  await expect(page.getByText("The group Rescue units has members whose profiles do not list it")).toBeVisible();
  expect(await server.stored(profileOf("rescue-2"))).not.toMatch(/boat.1/i);
});

test("a link that names a check by its sentence still lists the fields", async ({ app }) => {
  await app.signInAs("Viewer");
  const check = "A private call contact is no user of the organisation.";
  await app.visit(`/checks?${new URLSearchParams({ organisation: "fire.example.org", check })}`);
  await expect(app.row("Rescue 1")).toContainText("sip:boat-1@fire.example.org");
});

test("an invalid XML file opens in the form, to be mended and saved", async ({ app, server }) => {
  await app.signInAs("Organisation administrator");
  await app.visit("/transfer");
  await app.field("Files").setInputFiles(file("pagers.xml", example("ue-config").replace("N10>2", "N10>5")));
  await app.button("Preview").click();
  await app.button("Open in the form").click();
  await expect(app.field("Simultaneous private calls")).toHaveAccessibleDescription(/Must be 1 to 4/);
  await app.field("Simultaneous private calls").fill("2");
  await app.save();
  expect(await server.stored({ ...UE_CONFIG, name: "ue-config/pagers" })).toBe(example("ue-config"));
});
