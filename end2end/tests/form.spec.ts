import { expect, test } from "../support/console.js";
import { ADDRESS_BOOK, example, PROFILE, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG } from "../support/server.js";

test.beforeEach(({ app }) => app.signInAs("Administrator"));

test("rows are added, reordered and removed, and number themselves", async ({ app, page, server }) => {
  await app.open(PROFILE);
  const contacts = app.group("Private call contacts");
  await app.button("Add contact", contacts).click();
  await expect(app.field("Address", contacts).nth(1)).toBeFocused();
  await expect(app.status).toHaveText("1 error to fix before saving");
  await page.keyboard.type("tel:+15555550100");
  await app.button("Move Contact 2 up").click();
  await expect(app.field("Address", contacts).first()).toHaveValue("tel:+15555550100");
  await app.save();
  expect(await server.stored(PROFILE)).toMatch(
    /<PrivateCall>\s*<entry index="2">\s*<uri-entry>tel:\+15555550100<\/uri-entry>\s*<\/entry>\s*<entry index="1">/,
  );

  await app.button("Remove Contact 2").click();
  await expect(app.field("Address", contacts)).toHaveValue("tel:+15555550100");
  await app.save();
  expect((await server.stored(PROFILE)).match(/<PrivateCall>.*<\/PrivateCall>/s)?.[0]).not.toContain("dispatch");
});

test("users and groups are offered as their name is typed", async ({ app, page }) => {
  const offered = () =>
    page.locator("datalist option").evaluateAll((options) => options.map((option) => option.getAttribute("value")));
  await app.open(PROFILE);
  await app.field("Address", app.group("Private call contacts")).fill("Dispatch");
  await expect.poll(offered).toEqual(["sip:dispatch-1@fire.example.org", "sip:dispatch-2@fire.example.org"]);
  await app.field("Address", app.group("Emergency group")).fill("engine units");
  await expect.poll(offered).toEqual(["sip:engine-units@fire.example.org"]);
});

test("sections come and go, and a third service section points to the setting that allows it", async ({
  app,
  page,
}) => {
  await app.open(SERVICE_CONFIG);
  await app.button("Add “Aliases and broadcasts”").click();
  await expect(app.group("General")).toContainText("organisation's settings");
  await app.button("Remove Off the network").click();
  await app.save();

  await app.visit("/organisations/fire.example.org");
  await app.field("Allow all three service configuration sections").check();
  await app.button("Save").click();
  await expect(page.getByRole("status")).toHaveText("Saved");
  await app.open(SERVICE_CONFIG);
  await app.button("Add “Off the network”").click();
  await app.save();
});

test("absent, empty and false each look different", async ({ app, server }) => {
  await app.open(PROFILE);
  const force = app.field("Force an automatic answer");
  const name = app.field("Profile name");
  await expect(force).toHaveAccessibleDescription(/^Not set, so no/);
  await force.check();
  await force.uncheck();
  await expect(force).toHaveAccessibleDescription(/^No /);
  await name.clear();
  await expect(name).toHaveAttribute("placeholder", "Empty");
  await app.save();
  expect(await server.stored(PROFILE)).toMatch(/<ProfileName><\/ProfileName>.*<allow-force-auto-answer>false</s);

  await app.button("Unset Profile name").click();
  await app.button("Unset Force an automatic answer").click();
  await expect(name).toHaveAttribute("placeholder", "Not set");
  await app.save();
  expect(await server.stored(PROFILE)).not.toMatch(/ProfileName|force-auto-answer/);
});

test("changing a value and changing it back is no change", async ({ app, server }) => {
  await server.xcap(SERVICE_CONFIG, example("service-config"));
  await app.open(SERVICE_CONFIG);
  const limit = app.field("Longest group emergency", app.group("On the network"));
  const absent = app.field("Hang time", app.group("Off the network"));
  await expect(limit).toHaveValue("10m");
  await limit.clear();
  await expect(app.status).toHaveText("Unsaved changes");
  await limit.pressSequentially("600");
  await absent.fill("5");
  await expect(limit).toHaveValue("10m");
  await absent.blur();
  await absent.clear();
  await expect(app.status).toHaveText("No changes");
});

test("the form and the XML tab keep in step, and comments, extensions and line ends survive", async ({
  app,
  page,
  server,
}) => {
  const original = example("ue-config")
    .replace("<common>", '<common><v:x xmlns:v="urn:v">&amp;</v:x>')
    .replaceAll("\n", "\r\n");
  await server.xcap(UE_CONFIG, original);
  await app.open(UE_CONFIG);
  await expect(app.group("Calls")).toContainText("Also holds v:x");
  await app.field("Simultaneous private calls").fill("4");
  await app.tab("XML");
  const xml = app.field("XML text");
  await expect(xml).toHaveValue(/N10>4</);
  await app.expectAccessible();

  const text = await xml.inputValue();
  await xml.fill(text.replace("</common>", "</comon>"));
  await expect(page.getByRole("region", { name: "Problems" })).toContainText(
    "Line 17, column 3</common> is needed here",
  );
  await app.tab("Form");
  await expect(app.field("Simultaneous private calls")).toBeDisabled();
  await app.button("Line 17, column 3").click();
  await expect(xml).toBeFocused();
  await xml.fill(text.replace("N4>3", "N4>7"));
  await app.tab("Form");
  await expect(app.field("Simultaneous group calls")).toHaveValue("7");
  await app.save();
  expect(await server.stored(UE_CONFIG)).toBe(original.replace("N10>2", "N10>4").replace("N4>3", "N4>7"));
});

test("pasted text is stored as it looks", async ({ app, server }) => {
  await app.open(PROFILE);
  await app.field("Profile name").fill("Zoe\u0308\u00a0M\u200b\u2011one");
  await app.save();
  expect(await server.stored(PROFILE)).toContain(">Zo\u00eb M-one<");
});

test("markup in a value stays text", async ({ app, page, server }) => {
  const name = `</textarea></script><!--<img src=x onerror="alert(1)"> &amp; 'Отряд' หน่วย`;
  await app.open(PROFILE);
  await app.field("Name", app.group("User")).fill(name);
  await app.save();
  expect(await server.stored(PROFILE)).toContain(
    "&lt;/textarea&gt;&lt;/script&gt;&lt;!--&lt;img src=x onerror=\"alert(1)\"&gt; &amp;amp; 'Отряд' หน่วย",
  );

  await app.open(PROFILE);
  await expect(page).toHaveTitle(`${name} · MCPTT Console`);
  await expect(page.getByRole("heading", { level: 1 })).toHaveText(name);
  await expect(app.field("Name", app.group("User"))).toHaveValue(name);
  await app.tab("XML");
  await expect(app.field("XML text")).toHaveValue(await server.stored(PROFILE));
  await app.visit(`/documents/user-profile?${new URLSearchParams({ q: name })}`);
  await expect(app.link(name)).toBeVisible();
  await expect(page.locator("img")).toHaveCount(0);
});

test("a field is found by its element's name", async ({ app, page }) => {
  await app.open(UE_INIT_CONFIG);
  await app.field("Find a field").fill("tfp5");
  await page.keyboard.press("Enter");
  await expect(app.field("Longest private call")).toBeFocused();
});

test("a problem leads to its field, where Undo mends it", async ({ app, page }) => {
  await app.open(UE_INIT_CONFIG);
  await app.field("Longest private call").fill("300x");
  await app.field("Longest private call").blur();
  await expect(page.getByRole("navigation", { name: "Sections" })).toContainText("Direct call timers1");
  await app.button("Off the network › Direct call timers › Longest private call").click();
  await expect(app.field("Longest private call")).toBeFocused();

  await app.button("Undo").click();
  await expect(app.field("Longest private call")).toHaveValue("300");
  await expect(app.status).toHaveText("No changes");
});

test("Control+S saves", async ({ app, page, server }) => {
  await app.open(UE_INIT_CONFIG);
  await app.field("Connection type (PDN type)", app.group("MCPTT connection")).selectOption("IPv6");
  await page.keyboard.press("Control+s");
  await app.confirm("Save");
  await expect(app.status).toHaveText("Saved");
  expect(await server.stored(UE_INIT_CONFIG)).toContain('<MCPTTServiceConnection APN="mcptt" PDNtype="2"/>');
});

test("a long list shows a page at a time, and turns to a problem", async ({ app, page, server }) => {
  const rows = Array.from({ length: 2000 }, (_, row) => `<uri>sip:unit-${row}@fire.example.org</uri>`);
  await server.xcap(UE_CONFIG, example("ue-config").replace("<common>", `${rows.join("\n")}<common>`));
  await app.open(UE_CONFIG);
  await expect(page.getByText("1 to 25 of 2000")).toBeVisible();
  await app.button("Add user").click();
  await expect(app.field("User 2001")).toBeFocused();
  await app.button("Previous").click();
  await expect(app.field("User 2000")).toHaveValue("sip:unit-1999@fire.example.org");
  await app.button("Show me").click();
  await expect(app.field("User 2001")).toBeFocused();
});

test("lists nested to the limit open, and a new row goes where the schema wants it", async ({ app, server }) => {
  const nested = (inside: string) => {
    const lists = "<list>".repeat(62) + inside + "</list>".repeat(62);
    return `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">${lists}</resource-lists>`;
  };
  await server.xcap(ADDRESS_BOOK, nested('<v:x xmlns:v="urn:v"/>'));
  await app.open(ADDRESS_BOOK);
  await app.button("Add contact").last().click();
  await expect(app.field("Address")).toBeFocused();
  await app.field("Address").fill("tel:+15555550100");
  await app.save();
  expect(await server.stored(ADDRESS_BOOK)).toBe(nested('<entry uri="tel:+15555550100"/><v:x xmlns:v="urn:v"/>'));
});
