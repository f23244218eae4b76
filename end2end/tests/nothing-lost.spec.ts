import { Console, expect, test } from "../support/console.js";
import { UE_CONFIG } from "../support/server.js";

test.beforeEach(async ({ app }) => {
  await app.signInAs("Administrator");
  await app.open(UE_CONFIG);
  await app.field("Simultaneous private calls").fill("4");
});

test("a stale save is refused, shows the other change, and keeps what was typed", async ({ app, server, expectedStatuses }) => {
  expectedStatuses.push(409);
  const theirs = (await server.stored(UE_CONFIG)).replace("N4>3", "N4>9");
  await server.xcap(UE_CONFIG, theirs);
  await app.button("Review and save").click();
  await app.confirm("Save");
  await expect(app.dialog).toContainText(/someone else changed.*Simultaneous group calls39/);
  await app.expectAccessible();
  await app.confirm("Cancel");
  await expect(app.field("Simultaneous private calls")).toHaveValue("4");
  expect(await server.stored(UE_CONFIG)).toBe(theirs);

  await app.button("Review and save").click();
  await app.confirm("Save");
  await app.confirm("Review saving mine");
  await expect(app.dialog.locator("tbody tr")).toHaveText([/private calls24$/, /group calls93$/]);
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
  expect(await server.stored(UE_CONFIG)).toMatch(/N10>4.*N4>3/s);
});

test("a document that was deleted meanwhile can be saved anew", async ({ app, server, expectedStatuses }) => {
  expectedStatuses.push(409);
  await server.xcap(UE_CONFIG, undefined, "DELETE");
  await app.button("Review and save").click();
  await app.confirm("Save");
  await expect(app.dialog).toContainText("deleted while you were editing");
  await app.confirm("Review saving mine");
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
  expect(await server.stored(UE_CONFIG)).toContain("N10>4");
});

test("after the sign-in has ended, signing in again in another tab lets the save through", async ({ app, context, server, expectedStatuses }) => {
  expectedStatuses.push(401);
  server.run("account reset-password demo-admin --password-stdin", "demo-password");
  await app.button("Review and save").click();
  await app.confirm("Save");
  await expect(app.dialog).toContainText("Your sign-in has ended");
  await new Console(await context.newPage(), server.url).signInAs("Administrator");
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
});

test("leaving with unsaved changes asks first", async ({ app, page }) => {
  const asked = page.waitForEvent("dialog").then(async (dialog) => (await dialog.dismiss(), dialog.type()));
  await app.link("Overview").click({ noWaitAfter: true });
  expect(await asked).toBe("beforeunload");
  await expect(app.field("Simultaneous private calls")).toHaveValue("4");
});
