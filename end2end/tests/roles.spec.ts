import { expect, test } from "../support/console.js";
import { editorPath, PROFILE, UE_CONFIG } from "../support/server.js";

test("a supervisor sees one organisation and edits only its profiles", async ({
  app,
  page,
  server,
  expectedStatuses,
}) => {
  expectedStatuses.push(403);
  await app.signInAs("Supervisor");
  await expect(app.link("Accounts")).toBeHidden();
  for (const path of ["/", "/documents/user-profile?q=dispatch", "/documents/ue-config"]) {
    await app.visit(path);
    expect(await page.content()).not.toContain("rail.example.org");
  }
  await expect(page.getByRole("link", { name: /^New|Copy/ })).toHaveCount(0);

  await app.open(UE_CONFIG);
  await expect(page.getByText("read this document, but not change it")).toBeVisible();
  await expect(page.locator("#form-panel").locator("input:enabled, select:enabled, button:enabled")).toHaveCount(0);
  await app.expectAccessible();

  const train = { ...PROFILE, xui: "sip:train-1@rail.example.org" };
  for (const path of [
    editorPath(train),
    "/accounts",
    "/tokens",
    "/documents/user-profile?organisation=rail.example.org",
  ]) {
    await app.visit(path);
    await expect(page.getByRole("heading", { name: "Not allowed" })).toBeVisible();
  }
  for (const [doc, auid] of [
    [train, "org.3gpp.mcptt.user-profile"],
    [UE_CONFIG, "org.3gpp.mcptt"],
  ] as const) {
    const stored = await server.xcap(doc);
    const [address, etag] = [{ auid, xui: doc.xui, name: doc.name }, JSON.parse(stored.headers.get("etag") ?? "")];
    const data = { kind: doc.kind, organisation: "fire.example.org", address, etag, body: `${await stored.text()} ` };
    for (const name of ["save-document", "delete-document"]) {
      expect((await page.request.post(`${server.url}/api/${name}`, { data })).status()).toBe(403);
    }
  }

  await app.open(PROFILE);
  await app.field("Cancel an emergency alert").check();
  await app.save();
  expect(await server.stored(PROFILE)).toContain("<allow-cancel-emergency-alert>true<");
});

test("a viewer changes nothing", async ({ app, page }) => {
  await app.signInAs("Viewer");
  await app.open(PROFILE);
  await expect(app.field("Profile name")).toBeDisabled();
  await expect(page.getByRole("button", { name: /save|Delete|Add|Remove/ })).toHaveCount(0);
  await app.tab("XML");
  await expect(app.field("XML text")).not.toBeEditable();
});
