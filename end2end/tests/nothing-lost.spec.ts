import { Console, expect, test } from "../support/console.js";
import { UE_CONFIG } from "../support/server.js";

test.beforeEach(async ({ app }) => {
  await app.signInAs("Administrator");
  await app.open(UE_CONFIG);
  await app.field("Simultaneous private calls").fill("4");
});

test("the form hears of another save, and edits to different fields merge", async ({ app, page, server }) => {
  await server.xcap(
    UE_CONFIG,
    (await server.stored(UE_CONFIG)).replace("N4>3", "N4>9").replace("<common>", "<common><!-- theirs -->"),
  );
  await expect(page.getByRole("alert")).toContainText("has saved this document");
  await app.button("Merge their changes").click();
  await expect(app.dialog).toContainText(/Simultaneous group calls39.*fit together/);
  await app.confirm("Merge");
  await expect(app.field("Simultaneous group calls")).toHaveValue("9");
  await app.save();
  expect(await server.stored(UE_CONFIG)).toMatch(/theirs.*N10>4.*N4>9/s);
});

test("a stale save is refused, and a clash shows both values to choose from", async ({
  app,
  server,
  expectedStatuses,
}) => {
  expectedStatuses.push(409);
  await app.field("Simultaneous group calls").fill("7");
  await app.review();
  const theirs = (await server.stored(UE_CONFIG)).replace("N10>2", "N10>1").replace("N4>3", "N4>9");
  await server.xcap(UE_CONFIG, theirs);
  await app.confirm("Save");
  await app.dialog.getByLabel("Mine: 4").check();
  await app.dialog.getByLabel("Theirs: 9").check();
  await app.expectAccessible();
  expect(await server.stored(UE_CONFIG)).toBe(theirs);
  await app.confirm("Merge");
  await expect(app.dialog.locator("tbody tr")).toHaveText([/private calls14$/]);
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
  expect(await server.stored(UE_CONFIG)).toMatch(/N10>4.*N4>9/s);
});

test("a document that was deleted meanwhile can be saved anew", async ({ app, page, server }) => {
  await server.xcap(UE_CONFIG, undefined, "DELETE");
  await expect(page.getByRole("alert")).toContainText("has deleted");
  await app.button("Review and save").click();
  await app.confirm("Keep mine");
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
  expect(await server.stored(UE_CONFIG)).toContain("N10>4");
});

test("a draft outlasts having to sign in again", async ({ app, page, server }) => {
  server.run("account reset-password demo-admin --password-stdin", "demo-password");
  page.on("dialog", (dialog) => dialog.accept());
  await page.reload();
  await app.button("Administrator").click();
  await expect(app.field("Simultaneous private calls")).toHaveValue("2");
  await app.button("Bring them back").click();
  await app.save();
  expect(await server.stored(UE_CONFIG)).toContain("N10>4");
  await page.reload();
  await app.ready();
  await expect(app.button("Bring them back")).toBeHidden();
});

test("after the sign-in has ended, signing in again in another tab lets the save through", async ({
  app,
  context,
  server,
  expectedStatuses,
}) => {
  expectedStatuses.push(401);
  server.run("account reset-password demo-admin --password-stdin", "demo-password");
  await app.review();
  await expect(app.dialog).toContainText("Your sign-in has ended");
  await new Console(await context.newPage(), server.url).signInAs("Administrator");
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
});

test("after an outage the form hears of other saves again, and its own goes through", async ({
  app,
  page,
  server,
  expectedStatuses,
}) => {
  expectedStatuses.push(503);
  await page.route(/\/(events|api)/, (route) => route.fulfill({ status: 503, body: "Try again." }));
  page.on("dialog", (dialog) => dialog.accept());
  await Promise.all([page.waitForResponse(/\/events/), page.reload()]);
  await app.button("Bring them back").click();
  await app.button("Review and save").click();
  await app.confirm("Save");
  await expect(app.dialog).toContainText("a proxy cannot reach it, and answered 503");
  await page.unrouteAll();
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
  await server.xcap(UE_CONFIG, (await server.stored(UE_CONFIG)).replace("N4>3", "N4>9"));
  await expect(page.getByRole("alert")).toContainText("has saved this document");
});

test("leaving with unsaved changes asks first", async ({ app, page }) => {
  const asked = page.waitForEvent("dialog").then(async (dialog) => {
    await dialog.dismiss();
    return dialog.type();
  });
  await app.link("Overview").click({ noWaitAfter: true });
  expect(await asked).toBe("beforeunload");
  await expect(app.field("Simultaneous private calls")).toHaveValue("4");
});
