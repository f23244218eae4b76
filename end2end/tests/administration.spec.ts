import { Console, expect, expectRefusal, test } from "../support/console.js";
import { type Server, UE_CONFIG } from "../support/server.js";

async function choosePassword(app: Console, password: string, repeated = password): Promise<void> {
  await app.field("New password").fill(password);
  await app.field("Repeat the new password").fill(repeated);
}

async function signInAsNewAdministrator(app: Console, server: Server): Promise<void> {
  server.run("account add root --role admin --password-stdin", "first password");
  await app.visit("/sign-in");
  await app.signIn("root", "first password");
}

test.describe("on an empty database", () => {
  test.use({ flags: [] });

  test("the printed link makes an administrator, and works once", async ({ app, page, server, expectedStatuses }) => {
    expectedStatuses.push(404, 422);
    const link = server.printed.match(/\/setup\?secret=\w+/)?.[0] ?? "";
    await app.visit("/");
    await expect(page.getByText("There is no administrator yet")).toBeVisible();
    await app.visit(link);
    await app.expectAccessible();
    await app.field("Name").fill("root");
    await choosePassword(app, "first password", "a slip of the hand");
    await app.button("Create administrator").click();
    await expect(page.getByRole("alert")).toContainText("differ");
    await choosePassword(app, "first password");
    await app.button("Create administrator").click();
    await expect(app.link("Add the first one")).toBeVisible();

    await app.button("Sign out").click();
    await expect(page.getByRole("heading", { name: "Sign in" })).toBeVisible();
    await app.visit(link);
    await expect(page.getByText("has been used")).toBeVisible();
    await app.visit("/sign-in");
    await app.signIn("root", "first password");
    await expect(page.getByRole("heading", { name: "Overview" })).toBeVisible();
  });

  test("the first organisation is added and deleted", async ({ app, page, server }) => {
    await signInAsNewAdministrator(app, server);
    await app.link("Add the first one").click();
    await app.button("Add organisation").click();
    await app.field("Domain").fill("police.example.org");
    await app.confirm("Add");
    await app.link("police.example.org").click();
    await app.button("Delete").click();
    await app.confirm("Delete");
    await expect(page.getByText("None yet")).toBeVisible();
  });

  test("after a change of password only the new one signs in", async ({ app, page, server, expectedStatuses }) => {
    expectedStatuses.push(403);
    await signInAsNewAdministrator(app, server);
    await app.link("Change password").click();
    await app.field("Current password").fill("first password");
    await choosePassword(app, "second password");
    await app.button("Change password").click();
    await expect(page.getByRole("status")).toContainText("Your password is changed");
    await app.button("Sign out").click();
    await expect(page.getByRole("heading", { name: "Sign in" })).toBeVisible();

    await app.visit("/tokens");
    await app.signIn("root", "first password");
    await expect(page.getByRole("alert")).toContainText("The name or the password is wrong");
    await app.signIn("root", "second password");
    await expect(page.getByRole("heading", { name: "Tokens" })).toBeVisible();
    await expect(page.getByText("Demo:")).toBeHidden();
  });
});

test("an account is added, signs in, and is signed out when disabled", async ({
  app,
  browser,
  server,
  expectedStatuses,
}) => {
  expectedStatuses.push(409);
  await app.signInAs("Organisation administrator");
  await app.visit("/accounts");
  await expect(app.row("demo-admin")).toBeHidden();
  await app.button("Add account").click();
  await expect(app.field("Role").locator("option")).toHaveText(["Organisation administrator", "Supervisor", "Viewer"]);
  await app.field("Name").fill("demo-viewer");
  await app.field("Password").fill("night password");
  await app.confirm("Add");
  await expect(app.dialog.getByRole("alert")).toContainText("is taken");
  await app.expectAccessible();
  await app.field("Name").fill("night-shift");
  await app.confirm("Add");

  await app.button("Reset password", app.row("night-shift")).click();
  await app.field("New password").fill("another password");
  await app.confirm("Reset password");
  await expect(app.dialog).toBeHidden();
  const other = new Console(await browser.newPage(), server.url);
  await other.visit("/");
  await other.signIn("night-shift", "another password");
  await expect(other.page.getByRole("navigation")).toContainText("Supervisor");

  await app.button("Disable", app.row("night-shift")).click();
  await expect(app.row("Disabled")).toContainText("night-shift");
  await other.visit("/");
  await expect(other.page.getByRole("heading", { name: "Sign in" })).toBeVisible();
  await other.page.close();
  await app.button("Delete", app.row("Disabled")).click();
  await app.confirm("Delete");
  await expect(app.page.getByRole("row", { name: "night-shift" })).toBeHidden();
});

test("a token from the console works at the address that a document's page shows, until it is revoked", async ({
  app,
  page,
}) => {
  await app.signInAs("Administrator");
  await app.open(UE_CONFIG);
  await page.getByText("XCAP address").click();
  const address = await app.group("Address").locator("code").innerText();
  await expect(app.group("Command")).toContainText(`curl -H "Authorization: Bearer $TOKEN" '${address}'`);

  await app.visit("/tokens");
  await app.button("Issue token").click();
  await app.field("Label").fill("Engine 1 radio");
  await app.field("Role").selectOption("Handset user");
  await app.field("MCPTT ID").fill("sip:engine-1@fire.example.org");
  await app.confirm("Issue");
  const headers = { Authorization: `Bearer ${await app.group("New token").locator("code").innerText()}` };
  await app.expectAccessible();
  expect((await fetch(address, { headers })).status).toBe(200);

  await app.button("Revoke").click();
  await app.confirm("Revoke");
  await expect(page.getByText("Revoked")).toBeVisible();
  await expectRefusal(await fetch(address, { headers }), 401, "The token is unknown or revoked");
});
