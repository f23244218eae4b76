import { join } from "node:path";
import { expect, test } from "../support/console.js";
import { profileOf, ROOT } from "../support/server.js";

test.beforeEach(async ({ app }) => {
  await app.signInAs("Supervisor");
  await app.link("Import and export").click();
  await app.ready();
});

test("a supervisor says what the columns mean and which encoding the file has, and the radio gets that", async ({
  app,
  page,
  server,
}) => {
  const roster = Buffer.from("Station 1\nBadge;Person;Rank\nst-1;Sz\xfbcs;Captain\n", "latin1");
  await app.field("Files").setInputFiles({ name: "station.csv", mimeType: "text/csv", buffer: roster });
  await app.button("Preview").click();
  await expect(app.dialog).toContainText("No header row was found");
  await expect(app.button("Apply")).toBeDisabled();

  // The second answer comes while the preview for the first is on its way.
  await app.field("Column A: Badge").selectOption("MCPTT ID");
  await app.field("Column B: Person").selectOption("Name");
  await expect(app.dialog).toContainText("That stores “Szûcs”");
  await app.expectAccessible();
  await app.field("Encoding").selectOption("Central European (Windows-1250)");
  await expect(app.dialog).toContainText("Szűcs (User profile)");
  await expect(app.field("Column B: Person")).toHaveValue("name");
  await page.setViewportSize({ width: 390, height: 800 });
  await app.expectAccessible();
  await app.confirm("Apply");
  await expect(page.getByText("Imported: 1 created")).toBeVisible();
  expect(await server.stored(profileOf("st-1"))).toContain("<display-name>Szűcs<");
});

test("a station's workbook is imported with its notes shown, and its names are found without their accents", async ({
  app,
  page,
  server,
}) => {
  await app.field("Files").setInputFiles(join(ROOT, "cms/tests/fixtures/station.ods"));
  await app.button("Preview").click();
  await expect(app.dialog).toContainText("“Station 1” is no group's name");
  await app.field("Column E: Talkgroups").selectOption("Leave it out");
  await expect(app.dialog).toContainText(/“North” is taken for a section's title.*4 created/);
  await app.confirm("Apply");
  await expect(page.getByText("Imported: 4 created")).toBeVisible();
  expect(await server.stored(profileOf("0007"))).toContain("<allow-private-call>false<");
  await app.visit("/documents/user-profile?q=lukasz+walesa");
  await expect(app.row("Łukasz Wałęsa")).toBeVisible();
});
