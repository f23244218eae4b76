import { expect, expectRefusal, test } from "../support/console.js";
import { PROFILE, UE_INIT_CONFIG } from "../support/server.js";

test("a supervisor lets one user change their own aliases", async ({ app, page, server }) => {
  const token = server.run(`token issue --role user --user ${PROFILE.xui}`);
  const profile = `${server.url}/xcap-root/org.3gpp.mcptt.user-profile/users/${PROFILE.xui}/user-profile`;
  const renameSelf = () =>
    fetch(`${profile}/~~/user-profile/Common/UserAlias/alias-entry`, {
      method: "PUT",
      headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/xcap-el+xml" },
      body: '<alias-entry index="1">Red One</alias-entry>',
    });
  await app.signInAs("Supervisor");
  await app.open(PROFILE);
  await expectRefusal(await renameSelf(), 403, "Your role does not allow this");
  const grant = app.field("The user may change their own aliases");
  await grant.check();
  await expect(grant).toHaveAccessibleDescription("Stored.");
  expect((await renameSelf()).status).toBe(200);
  await page.reload();
  await expect(grant).toBeChecked();
  await expect(app.field("Alias 1")).toHaveValue("Red One");
});

test("opening documents to anonymous reads warns of a key in them", async ({ app, page, server }) => {
  await server.xcap(
    UE_INIT_CONFIG,
    (await server.stored(UE_INIT_CONFIG)).replace("<common>", '<common><v:key xmlns:v="urn:v">c2VjcmV0</v:key>'),
  );
  await app.signInAs("Organisation administrator");
  await app.visit("/organisations/fire.example.org");
  await expect(page.getByRole("alert")).toBeHidden();
  await app.field("Let handsets start without signing in").check();
  await expect(page.getByRole("alert")).toContainText("seem to hold a key");
  await app.expectAccessible();
  await app.button("Save").click();
  await expect(page.getByRole("status")).toHaveText("Saved");

  await app.link("UE initial configuration: default").click();
  await expect(app.group("General")).toContainText("“v:key” looks like a key, and anyone can read this document");
  await page.getByText("Readable without a token").click();
  expect((await fetch(await app.group("Address").locator("code").innerText())).status).toBe(200);
});

test("a profile for no user is the organisation's default profile", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  await app.visit("/documents/user-profile/new");
  await app.button("Continue").click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Default profile");
  await app.save();
  expect(await server.stored({ ...PROFILE, xui: "sip:fire.example.org" })).toContain('XUI-URI="sip:fire.example.org"');
});
