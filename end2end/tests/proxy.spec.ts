import { once } from "node:events";
import { createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, test as base } from "../support/console.js";
import { Server, UE_CONFIG } from "../support/server.js";

const PREFIX = "/ops/mcptt";

/** Puts the server behind a proxy that knows nothing outside the prefix. */
const test = base.extend<{ stripsPrefix: boolean }>({
  stripsPrefix: [false, { option: true }],
  server: async ({ stripsPrefix }, use) => {
    const server = new Server();
    let upstream = "";
    const proxy = createServer((incoming, outgoing) => {
      const path = incoming.url ?? "";
      if (!path.startsWith(PREFIX)) return void outgoing.writeHead(404).end();
      const options = { method: incoming.method, headers: { ...incoming.headers, host: new URL(upstream).host } };
      const forwarded = request(upstream + (stripsPrefix ? path.slice(PREFIX.length) : path), options, (answer) => {
        answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers));
      });
      incoming.pipe(forwarded.on("error", () => outgoing.destroy()));
    }).listen(0, "127.0.0.1");
    await once(proxy, "listening");
    const publicUrl = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}${PREFIX}`;
    upstream = (await server.start(["--demo", "--public-url", publicUrl])).url;
    server.url = publicUrl;
    await use(server);
    proxy.close().closeAllConnections();
    await server.stop();
  },
});

for (const stripsPrefix of [false, true]) {
  test.describe(`behind a proxy that ${stripsPrefix ? "strips" : "keeps"} the sub-path`, () => {
    test.use({ stripsPrefix });

    test("signing in, searching, saving, deleting and XCAP all stay under it", async ({
      app,
      page,
      context,
      server,
    }) => {
      await app.visit("/documents/ue-config");
      await app.button("Administrator").click();
      await app.field("Search").fill("default fire");
      await expect(page).toHaveURL(`${server.url}/documents/ue-config?q=default%20fire`);
      expect((await context.cookies()).map(({ path }) => path)).toEqual([PREFIX]);
      await expect(app.link("default")).toHaveCount(1);
      await app.link("default").click();

      await app.field("Simultaneous private calls").fill("1");
      await app.save();
      expect(await server.stored(UE_CONFIG)).toContain("N10>1");
      await page.getByText("XCAP address").click();
      await expect(app.group("Address")).toContainText(
        `${server.url}/xcap-root/org.3gpp.mcptt/users/sip:fire.example.org/ue-config/default`,
      );
      await page.reload();
      await app.button("Delete").click();
      await app.confirm("Delete");
      await expect(page).toHaveURL(`${server.url}/documents/ue-config`);

      const targets = await page
        .locator("a:not(.skip), form")
        .evaluateAll((all) => all.map((one) => one.getAttribute("href") ?? one.getAttribute("action")));
      expect(targets.filter((target) => !target?.startsWith(PREFIX))).toEqual([]);
      await app.button("Sign out").click();
      await expect(page).toHaveURL(`${server.url}/sign-in`);
    });
  });
}
