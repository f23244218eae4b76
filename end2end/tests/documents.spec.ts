import { expect, test } from "../support/console.js";
import { type Doc, PROFILE } from "../support/server.js";

test.beforeEach(({ app }) => app.signInAs("Administrator"));

const POLICE = "sip:police.example.org";
const kinds: { noun: string; answers: Record<string, string>; doc: Doc; title: string }[] = [
  {
    noun: "user profile",
    answers: { "MCPTT ID": "car-1" },
    title: "car-1",
    doc: { kind: "user-profile", xui: "sip:car-1@police.example.org", name: "user-profile" },
  },
  {
    noun: "UE configuration",
    answers: { Name: "cars" },
    title: "cars",
    doc: { kind: "ue-config", xui: POLICE, name: "ue-config/cars" },
  },
  {
    noun: "UE initial configuration",
    answers: { Name: "cars" },
    title: "cars",
    doc: { kind: "ue-init-config", xui: POLICE, name: "ue-init-config/cars" },
  },
  {
    noun: "service configuration",
    answers: {},
    title: "Service configuration",
    doc: { kind: "service-config", xui: POLICE, name: "service-config" },
  },
  {
    noun: "address book",
    answers: { "MCPTT ID": "car-1" },
    title: "car-1",
    doc: { kind: "resource-lists", xui: "sip:car-1@police.example.org", name: "index" },
  },
];

for (const { noun, answers, doc, title } of kinds) {
  test(`${doc.kind}: a document is created, copied to another organisation and deleted`, async ({
    app,
    page,
    server,
  }) => {
    const beginIn = async (domain: string) => {
      await app.field("Organisation").selectOption(domain);
      for (const [label, value] of Object.entries(answers)) await app.field(label).fill(value);
      await app.button("Continue").click();
      await app.ready();
      await app.useExampleAddresses();
      await expect(app.status).toHaveText("Not saved yet");
      // No contact or group is made up, so a profile in an empty organisation says that it lacks them, and no more.
      const problems = page.getByRole("region", { name: "Problems" }).getByRole("listitem");
      const unexpected = doc.kind === "user-profile" ? problems.filter({ hasNotText: "Missing. Handsets" }) : problems;
      await expect(unexpected).toHaveCount(0);
    };
    server.run("org add police.example.org");
    server.run("org add coast.example.org");
    await app.visit(`/documents/${doc.kind}`);
    await app.link(`New ${noun}`).click();
    await beginIn("police.example.org");
    expect((await server.xcap(doc)).status).toBe(404);
    const danger = doc.kind === "user-profile" ? "Emergency or imminent peril calls are allowed" : undefined;
    await app.save(danger);
    await page.reload();
    await expect(app.status).toHaveText("No changes");

    const copy = { ...doc, xui: doc.xui.replace("police", "coast") };
    await app.link("Copy").click();
    await beginIn("coast.example.org");
    await app.save(danger);
    expect(await server.stored(copy)).toMatch(/(domain|XUI-URI)="[^"]*coast\.example\.org"|<resource-lists/);
    await app.button("Delete").click();
    await app.confirm("Delete");

    await app.button("Delete", app.row(doc.xui).filter({ hasText: title })).click();
    await app.confirm("Delete");
    await expect(app.row(doc.xui)).toBeHidden();
    expect((await server.xcap(doc)).status).toBe(404);
    expect((await server.xcap(copy)).status).toBe(404);
  });
}

test("a taken or wrong ID is explained, and can be corrected", async ({ app, page }) => {
  await app.visit("/documents/user-profile/new?organisation=fire.example.org");
  for (const [id, message] of [
    ["engine-1", "This user has a profile with that number already"],
    ["a@rail.example.org", "must end in @fire.example.org"],
    ["two words", "must look like"],
  ] as const) {
    await app.field("MCPTT ID").fill(id);
    await app.button("Continue").click();
    await expect(page.getByRole("alert")).toContainText(message);
    await expect(app.field("MCPTT ID")).toHaveValue(id);
  }
  await app.field("MCPTT ID").fill("engine-99");
  await app.button("Continue").click();
  await expect(app.status).toHaveText("Not saved yet");
});

test("a telephone number becomes a user", async ({ app, server }) => {
  await app.visit("/documents/user-profile/new?organisation=fire.example.org");
  await app.field("MCPTT ID").fill("+1 555 555 0100");
  await app.button("Continue").click();
  await app.save();
  expect(await server.stored({ ...PROFILE, xui: "tel:+15555550100" })).toContain('XUI-URI="tel:+15555550100"');
});

test("lists page, sort, filter and search, with their state in the URL", async ({ app, page }) => {
  const names = page.locator("tbody td:first-child > a");
  await app.visit("/documents/user-profile");
  await expect(page.getByText("1 to 25 of 50")).toBeVisible();
  await app.link("Next").click();
  await expect(page.getByText("26 to 50 of 50")).toBeVisible();
  await app.link("Name").click();
  await expect(names.first()).toHaveText("Train 6");

  await app.field("Search").pressSequentially("dispatch");
  await expect(names).toHaveCount(4);
  await app.field("Show organisation").selectOption("fire.example.org");
  await expect(names).toHaveText(["Dispatch 2", "Dispatch 1"]);
  await page.reload();
  await expect(names).toHaveText(["Dispatch 2", "Dispatch 1"]);
  await app.field("Search").fill("nothing like it");
  await expect(page.getByText("Nothing matches")).toBeVisible();
});
