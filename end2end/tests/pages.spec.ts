import { expect, test } from "../support/console.js";
import {
  ADDRESS_BOOK,
  editorPath,
  group,
  POLICE,
  PROFILE,
  SERVICE_CONFIG,
  UE_CONFIG,
  UE_INIT_CONFIG,
} from "../support/server.js";

const documents = [
  PROFILE,
  group("rescue-units"),
  { ...UE_CONFIG, name: "ue-config/vehicle-radios" },
  UE_INIT_CONFIG,
  SERVICE_CONFIG,
  ADDRESS_BOOK,
];
const paths = [
  "/sign-in",
  "/",
  "/password",
  "/organisations",
  "/organisations/fire.example.org",
  "/accounts",
  "/tokens",
  "/nowhere",
  "/transfer",
  "/checks?organisation=fire.example.org&check=missing-user",
  "/audit",
  "/search?q=dispatch",
  "/changes/1",
  `/user?id=${PROFILE.xui}`,
  "/documents/profile-template",
  "/subscriptions",
  "/teams",
  "/team?organisation=fire.example.org&name=Station+2",
  "/schedule",
  "/handsets",
  "/handsets/one?organisation=fire.example.org&id=Engine+3+cab",
  "/handsets/waiting",
  "/membership",
  "/members?group=sip:command@fire.example.org",
  "/handset?id=352099001761482&user=engine-1",
  editorPath(PROFILE).replace("/edit", "/history"),
  "/documents/profile-template/edit?xui=sip:fire.example.org&name=template/Firefighter",
  "/organisations/fire.example.org/convert",
  ...Object.values(POLICE).map(editorPath),
  ...documents.flatMap((doc) => [`/documents/${doc.kind}`, `/documents/${doc.kind}/new`, editorPath(doc)]),
];

for (const [colorScheme, width] of [
  ["light", 1360],
  ["dark", 1360],
  ["light", 390],
] as const) {
  test.describe(`${colorScheme}, ${width} px`, () => {
    test.use({ colorScheme, viewport: { width, height: 900 } });

    test("every page hydrates, is marked as a demo, fits, and has no serious axe finding", async ({
      app,
      page,
      server,
      expectedStatuses,
    }) => {
      test.slow();
      expectedStatuses.push(404);
      server.run("token issue --role user --user sip:engine-1@fire.example.org --label Radio");
      await app.signInAs("Administrator");
      for (const path of paths) {
        await app.visit(path);
        await expect(page.getByText("Demo: the data is made up")).toBeVisible();
        await app.expectAccessible();
      }
    });
  });
}

test.describe("without scripts", () => {
  test.use({ javaScriptEnabled: false });

  test("signing in, searching and reading still work, and the editor takes no input", async ({ app, page, server }) => {
    await page.goto(`${server.url}/documents/user-profile`);
    await app.button("Supervisor").click();
    await app.field("Search").fill("ladder 2");
    await app.button("Search").click();
    await app.link("Ladder 2").click();
    await expect(app.field("Profile name")).toHaveValue("Crew");
    await expect(app.field("Profile name")).toBeDisabled();
    await expect(app.field("Work off the network")).toBeChecked();
  });
});

test("the bundle is at most 750 KB with Brotli, and is served with gzip too", async ({ page, request, server }) => {
  const assets = new Set<string>();
  page.on("request", (sent) => {
    if (sent.url().includes("/assets/")) assets.add(sent.url());
  });
  await page.goto(`${server.url}/sign-in`);
  await page.locator("[data-ready]").waitFor();
  expect([...assets].some((url) => url.endsWith(".wasm"))).toBe(true);

  const bytesServedWith = async (encoding: string): Promise<number> => {
    let bytes = 0;
    for (const url of assets) {
      const response = await request.head(url, { headers: { "Accept-Encoding": encoding } });
      expect(response.headers()["content-encoding"], url).toBe(encoding);
      bytes += Number(response.headers()["content-length"]);
    }
    return bytes;
  };
  const withBrotli = await bytesServedWith("br");
  const withGzip = await bytesServedWith("gzip");
  console.log(`bundle with br: ${withBrotli} bytes`);
  console.log(`bundle with gzip: ${withGzip} bytes`);
  expect(withBrotli).toBeLessThanOrEqual(750_000);
});
