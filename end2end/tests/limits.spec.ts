import { readFileSync } from "node:fs";
import { expect, test } from "../support/console.js";
import { ADDRESS_BOOK, UE_CONFIG, UE_INIT_CONFIG } from "../support/server.js";
import { addressBook, MIB, paddedRoster, roster } from "../support/sizes.js";

const PATIENT = { timeout: 300_000 };

test.describe("from an empty database", () => {
  test.use({ flags: [] });

  test("an administrator uploads 50,000 users and saves 4 MiB, and a handset fetches both", async ({
    app,
    page,
    request,
    server,
  }) => {
    test.setTimeout(900_000);
    server.run("org add fire.example.org");
    server.run("account add chief --role admin --password-stdin", "a long password");
    await app.visit("/sign-in");
    await app.signIn("chief", "a long password");
    await app.link("Import and export").click();
    await app.ready();
    await app.field("Files").setInputFiles(server.write("fleet.csv", roster(50_000)));
    await app.button("Preview").click();
    await expect(app.dialog).toContainText("Danger: Emergency calls go to the group sip:station-", PATIENT);
    await app.field("Create the missing groups").check();
    await expect(app.dialog).toContainText(/50,?500 created/, PATIENT);
    await app.confirm("Apply");
    await expect(page.getByText(/Imported: 50,?500 created/)).toBeVisible(PATIENT);

    const download = page.waitForEvent("download", PATIENT);
    await app.link("Roster (CSV)").click();
    await app.field("Files").setInputFiles(server.write("exported.csv", readFileSync(await (await download).path())));
    await app.button("Preview").click();
    await expect(app.dialog).toContainText(/0 created, 0 changed, 50,?000 left alone/, PATIENT);

    const book = { ...ADDRESS_BOOK, xui: "sip:unit-50000@fire.example.org" };
    await server.xcap(book, addressBook(4 * MIB));
    await app.open(book);
    await app.field("List key").fill("all-crew");
    await app.save();

    const headers = { Authorization: `Bearer ${server.run(`token issue --role user --user ${book.xui}`)}` };
    const fetched = async (path: string) => (await request.get(`${server.url}/xcap-root/${path}`, { headers })).text();
    expect(await fetched(`org.3gpp.mcptt.user-profile/users/${book.xui}/user-profile`)).toMatch(
      /Unit 50000.*sip:station-0@/s,
    );
    const saved = await fetched(`resource-lists/users/${book.xui}/index`);
    expect(saved.length).toBe(4 * MIB);
    // A failing toBe on the texts themselves would print megabytes.
    expect(saved === addressBook(4 * MIB).replace("everyone", "all-crew")).toBe(true);
  });
});

test("the form names the limit of 4 MiB, and says that the tab cannot keep so much", async ({ app, page, server }) => {
  await server.xcap(ADDRESS_BOOK, addressBook(4 * MIB));
  await app.signInAs("Administrator");
  await app.open(ADDRESS_BOOK);
  await app.field("List key").fill("everyone!");
  await expect(page.locator("main")).toContainText("limit of 4 MiB");
  await app.field("List key").fill("all");
  await expect(page.getByText("too large for the tab to keep")).toBeVisible();
  await app.save();
  expect((await server.stored(ADDRESS_BOOK)).length).toBe(4 * MIB - 5);
});

test("an upload has at most 48 MiB, in all of its files together", async ({ app, page, server }) => {
  await app.signInAs("Supervisor");
  await app.visit("/transfer");
  const large = server.write("large.csv", paddedRoster(48 * MIB));
  await app.field("Files").setInputFiles([large, server.write("one.csv", "x")]);
  await app.button("Preview").click();
  await expect(page.getByRole("alert")).toContainText("The files are larger than the limit of 48 MiB");
  await app.field("Files").setInputFiles(large);
  await app.button("Preview").click();
  await expect(app.dialog).toContainText("1 created", PATIENT);
});

// This test and the next need no browser. They are here because they are too slow for a debug build.
test("an import has at most 256 MiB", ({ server }) => {
  const dryRun = (bytes: number) =>
    server.run(`import --org fire.example.org --dry-run ${server.write("large.csv", paddedRoster(bytes))}`);
  expect(dryRun(256 * MIB)).toContain("1 created");
  expect(() => dryRun(256 * MIB + 1)).toThrow("The import is larger than the limit of 256 MiB");
});

test("a package has at most 256 MiB", async ({ server }) => {
  await server.xcap(UE_INIT_CONFIG, (await server.stored(UE_INIT_CONFIG)).padEnd(3.9 * MIB));
  const pack = (handsets: number) => {
    const ids = Array.from({ length: handsets }, (_, index) => `urn:gsma:imei:99000000-${100_000 + index}-0\n`);
    const list = server.write("list.csv", ids.join(""));
    return server.run(`package --org fire.example.org --from ${list} --output ${server.write("all.zip", "")}`);
  };
  pack(65);
  expect(() => pack(66)).toThrow("The package is larger than the limit of 256 MiB");
});

test("the form undoes 50 steps", async ({ app }) => {
  await app.signInAs("Administrator");
  await app.open(UE_CONFIG);
  const calls = app.field("Simultaneous group calls");
  for (let step = 1; step <= 51; step++) {
    await calls.fill(String(100 + step));
    await calls.blur();
  }
  for (let step = 1; step <= 50; step++) await app.button("Undo").click();
  await expect(calls).toHaveValue("101");
  await expect(app.button("Undo")).toBeDisabled();
});

test("a request that fails tells its cause", async ({ app, page, server, expectedStatuses }) => {
  await app.signInAs("Administrator");
  await app.open(UE_CONFIG);
  await app.field("Simultaneous private calls").fill("4");
  await app.review();
  const body = "<html><body><h1>Error</h1></body></html>";
  for (const [status, cause] of [
    [413, "A proxy in front of the server has refused this as too large"],
    [502, "a proxy cannot reach it, and answered 502"],
    [504, "a proxy has stopped waiting"],
    [403, "the answer was 403, probably from a proxy"],
  ] as const) {
    expectedStatuses.push(status);
    await page.route(/\/api/, (route) => route.fulfill({ status, body }), { times: 1 });
    await app.confirm("Save");
    await expect(app.dialog).toContainText(cause);
  }
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
  expect(await server.stored(UE_CONFIG)).toContain("N10>4");
});

test("a live page says when it has stopped updating, until it updates again", async ({
  app,
  page,
  server,
  expectedStatuses,
}) => {
  expectedStatuses.push(401);
  await app.signInAs("Administrator");
  await Promise.all([page.waitForResponse(/\/events/), app.visit("/subscriptions")]);
  server.run("account reset-password demo-admin --password-stdin", "demo-password");
  await expect(page.getByText("This page no longer updates")).toBeVisible({ timeout: 30_000 });
  await app.expectAccessible();
  await page.request.post(`${server.url}/sign-in`, { form: { name: "demo-admin", password: "demo-password" } });
  await expect(page.getByText("Nobody is subscribed.")).toBeVisible();
});
