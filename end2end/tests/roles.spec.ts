import { expect, expectRefusal, test } from "../support/console.js";
import { editorPath, PROFILE, UE_CONFIG, USAGES } from "../support/server.js";

const RAIL_PROFILE = { ...PROFILE, xui: "sip:train-1@rail.example.org" };

test("a supervisor sees no other organisation, and no accounts or tokens", async ({ app, page, expectedStatuses }) => {
  expectedStatuses.push(403);
  await app.signInAs("Supervisor");
  await expect(app.link("Accounts")).toBeHidden();
  for (const path of ["/", "/documents/user-profile?q=dispatch", "/documents/ue-config"]) {
    await app.visit(path);
    expect(await page.content()).not.toContain("rail.example.org");
  }
  for (const path of [
    editorPath(RAIL_PROFILE),
    "/accounts",
    "/tokens",
    "/documents/user-profile?organisation=rail.example.org",
  ]) {
    await app.visit(path);
    await expect(page.getByRole("heading", { name: "Not allowed" })).toBeVisible();
  }
});

test("a supervisor edits profiles, and only reads configurations", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  await app.visit("/documents/ue-config");
  await expect(page.getByRole("link", { name: /^New|Copy/ })).toHaveCount(0);
  await app.open(UE_CONFIG);
  await expect(page.getByText("read this document, but not change it")).toBeVisible();
  await expect(page.locator("#form-panel").locator("input:enabled, select:enabled, button:enabled")).toHaveCount(0);
  await app.expectAccessible();

  await app.open(PROFILE);
  await app.field("Cancel an emergency alert").check();
  await app.save();
  expect(await server.stored(PROFILE)).toContain("<allow-cancel-emergency-alert>true<");
});

test("the server refuses a supervisor the writes that the pages do not offer", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  for (const doc of [RAIL_PROFILE, UE_CONFIG]) {
    const stored = await server.xcap(doc);
    const data = {
      kind: doc.kind,
      organisation: "fire.example.org",
      address: { auid: USAGES[doc.kind].auid, xui: doc.xui, name: doc.name },
      etag: JSON.parse(stored.headers.get("etag") ?? ""),
      body: `${await stored.text()} `,
    };
    for (const name of ["save-document", "delete-document"]) {
      await expectRefusal(await page.request.post(`${server.url}/api/${name}`, { data }), 403, '"Forbidden"');
    }
  }
});

test("a viewer changes nothing", async ({ app, page }) => {
  await app.signInAs("Viewer");
  await app.open(PROFILE);
  await expect(app.field("Profile name")).toBeDisabled();
  await expect(page.getByRole("button", { name: /save|Delete|Add|Remove/ })).toHaveCount(0);
  await app.tab("XML");
  await expect(app.field("XML text")).not.toBeEditable();
});
