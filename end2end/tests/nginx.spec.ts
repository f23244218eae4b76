import { expect, expectRefusal, test as base } from "../support/console.js";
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

const PROFILE_PATH = `/xcap-root/org.3gpp.mcptt.user-profile/users/${PROFILE.xui}/user-profile`;
const ACCEPTING_GZIP = { "Accept-Encoding": "gzip" };

function administratorsHeaders(server: Server): Record<string, string> {
  return { ...ACCEPTING_GZIP, Authorization: `Bearer ${server.run("token issue --role admin")}` };
}

test.describe("behind the manual's nginx", () => {
  test("people sign in with a secure cookie, and hear of other saves", async ({
    app,
    page,
    context,
    nginx,
    server,
  }) => {
    app.url = nginx.url;
    await app.signInAs("Administrator");
    expect((await context.cookies()).map(({ secure }) => secure)).toEqual([true]);

    await Promise.all([page.waitForResponse(/\/events/), app.open(UE_CONFIG)]);
    await app.field("Simultaneous private calls").fill("4");
    await server.xcap(UE_CONFIG, (await server.stored(UE_CONFIG)).replace("N4>3", "N4>9"));
    await expect(page.getByRole("alert")).toContainText("has saved this document");
  });

  test("an upload of 48 MiB gets through", async ({ app, page, nginx, server }) => {
    app.url = nginx.url;
    await app.signInAs("Administrator");
    await app.visit("/transfer");
    await app.field("Files").setInputFiles(server.write("large.csv", paddedRoster(48 * MIB)));
    await app.button("Preview").click();
    await expect(app.dialog).toContainText("1 created", { timeout: 60_000 });
    await app.confirm("Apply");
    await expect(page.getByText("Imported: 1 created")).toBeVisible({ timeout: 60_000 });
  });

  test("ETags stay strong though pages are compressed", async ({ request, nginx, server }) => {
    const signInPage = await request.get(`${nginx.url}/sign-in`, { headers: ACCEPTING_GZIP });
    expect(signInPage.headers()["content-encoding"]).toBe("gzip");

    const headers = administratorsHeaders(server);
    const fetched = await request.get(nginx.url + PROFILE_PATH, { headers });
    const conditionalChange = {
      headers: { ...headers, "If-Match": fetched.headers().etag, "Content-Type": fetched.headers()["content-type"] },
      data: `${await fetched.text()}\n`,
    };
    expect((await request.put(nginx.url + PROFILE_PATH, conditionalChange)).status()).toBe(200);
    expect((await request.put(nginx.url + PROFILE_PATH, conditionalChange)).status()).toBe(412);
  });

  test("a node selector with escapes arrives unchanged", async ({ request, nginx, server }) => {
    const url = `${nginx.url}${PROFILE_PATH}/~~/*/Common/UserAlias/alias-entry%5B1%5D`;
    const fetched = await request.get(url, { headers: administratorsHeaders(server) });
    expect(await fetched.text()).toMatch(/^<alias-entry/);
  });

  test("no client asserts an identity", async ({ request, nginx, server }) => {
    const headers = { "X-3GPP-Asserted-Identity": `"${PROFILE.xui}"` };
    // The second request goes past nginx, as if the line that removes the header had been forgotten.
    for (const origin of [nginx.url, server.url]) {
      await expectRefusal(await request.get(origin + PROFILE_PATH, { headers }), 401, "Send a token");
    }
  });
});
