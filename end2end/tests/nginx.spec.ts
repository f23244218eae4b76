import { expect, test as base } from "../support/console.js";
import { Nginx } from "../support/nginx.js";
import { PROFILE, Server, UE_CONFIG } from "../support/server.js";
import { MIB, paddedRoster } from "../support/sizes.js";

const test = base.extend<{ nginx: Nginx }>({
  ignoreHTTPSErrors: true,
  nginx: async ({}, use) => {
    const nginx = await Nginx.onFreePort();
    await use(nginx);
    await nginx.stop();
  },
  server: async ({ nginx }, use) => {
    const server = await new Server().start(["--demo", ...nginx.flags]);
    await nginx.start(server.url);
    await use(server);
    await server.stop();
  },
});

test.describe("behind the manual's nginx", () => {
  test("people sign in, hear of other saves, and upload 48 MiB", async ({ app, page, context, nginx, server }) => {
    app.url = nginx.url;
    await app.signInAs("Administrator");
    expect((await context.cookies()).map(({ secure }) => secure)).toEqual([true]);

    await Promise.all([page.waitForResponse(/\/events/), app.open(UE_CONFIG)]);
    await app.field("Simultaneous private calls").fill("4");
    await server.xcap(UE_CONFIG, (await server.stored(UE_CONFIG)).replace("N4>3", "N4>9"));
    await expect(page.getByRole("alert")).toContainText("has saved this document");

    page.on("dialog", (dialog) => dialog.accept());
    await app.visit("/transfer");
    await app.field("Files").setInputFiles(server.write("large.csv", paddedRoster(48 * MIB)));
    await app.button("Preview").click();
    await expect(app.dialog).toContainText("1 created", { timeout: 60_000 });
    await app.confirm("Apply");
    await expect(page.getByText("Imported: 1 created")).toBeVisible({ timeout: 60_000 });
  });

  test("ETags stay strong though pages are compressed, and no client asserts an identity", async ({
    request,
    nginx,
    server,
  }) => {
    const accepting = { "Accept-Encoding": "gzip" };
    expect((await request.get(`${nginx.url}/sign-in`, { headers: accepting })).headers()["content-encoding"]).toBe(
      "gzip",
    );

    const path = `/xcap-root/org.3gpp.mcptt.user-profile/users/${PROFILE.xui}/user-profile`;
    const headers = { ...accepting, Authorization: `Bearer ${server.run("token issue --role admin")}` };
    const fetched = await request.get(nginx.url + path, { headers });
    const conditional = {
      ...headers,
      "If-Match": fetched.headers().etag,
      "Content-Type": fetched.headers()["content-type"],
    };
    const put = async () =>
      (await request.put(nginx.url + path, { headers: conditional, data: `${await fetched.text()}\n` })).status();
    expect([await put(), await put()]).toEqual([200, 412]);
    const selector = "/~~/*/Common/UserAlias/alias-entry%5B1%5D";
    expect(await (await request.get(nginx.url + path + selector, { headers })).text()).toMatch(/^<alias-entry/);

    // The second goes past nginx, as if its line that removes the header had been forgotten.
    for (const url of [nginx.url, server.url]) {
      expect(
        (await request.get(url + path, { headers: { "X-3GPP-Asserted-Identity": `"${PROFILE.xui}"` } })).status(),
      ).toBe(401);
    }
  });
});
