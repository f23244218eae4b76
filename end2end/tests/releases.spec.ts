import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "../support/console.js";
import { example, POLICE } from "../support/server.js";

test("a TS 24.484 profile is edited in the form, extensions included", async ({ app, page, server }) => {
  await app.signInAs("Administrator");
  await app.visit("/documents/user-profile?organisation=harbour.example.org");
  await app.link("Patrol 1").click();
  await app.ready();
  await expect(page.getByRole("region", { name: "Template" })).toContainText("1 departure");
  await app
    .field("Address", app.group("Emergency call", "Emergency group"))
    .fill("sip:traffic-units@harbour.example.org");
  await expect(app.field("Presentation priority")).toHaveCount(0);
  await app.field("Show rarely used fields").check();
  await app.field("Presentation priority").first().fill("256");
  await expect(page.getByText("Must be 0 to 255").first()).toBeVisible();
  await app.field("Presentation priority").first().fill("7");
  await app.save();
  expect(await server.stored(POLICE.profile)).toMatch(/<anyExt>\s*<RelativePresentationPriority>7</);
  expect(await server.stored(POLICE.profile)).toMatch(
    /<EmergencyCall>\s*<MCPTTGroupInitiation>\s*<entry[^>]*>\s*<uri-entry>sip:traffic-units@/,
  );
});

test("a new TS 24.484 organisation gets its documents from forms and files", async ({ app, page, server }) => {
  await app.signInAs("Administrator");
  await app.visit("/organisations");
  await app.button("Add organisation").click();
  await app.field("Domain").fill("organization.org");
  await app.field("Release").selectOption("24.484");
  await app.confirm("Add");
  await expect(app.row("organization.org")).toContainText("TS 24.484");
  // The organisation has no default profile and no group yet.
  const dangers: Record<string, string> = {
    "ue-init-config": "Handsets are told to start with the profile of",
    "user-profile": "Emergency or imminent peril calls are allowed",
  };
  for (const kind of ["service-config", "ue-init-config", "ue-config", "user-profile"]) {
    const name = kind.startsWith("ue-") ? "default" : "";
    await app.visit(`/documents/${kind}/new?organisation=organization.org&name=${name}&user=unit-1&open=yes`);
    await app.useExampleAddresses();
    await app.save(dangers[kind]);
    await page.reload();
    await app.ready();
    await app.tab("XML");
    await expect(page.locator("textarea")).toHaveValue(
      kind === "service-config" ? /fc-timers-counters/ : /urn:3gpp:mcptt:\S+:1\.0/,
    );
  }

  const setting = "<IPv6Preferred>false</IPv6Preferred>";
  const misordered = example("ue-config-24.484")
    .replaceAll("fire.example.org", "organization.org")
    .replace(setting, "")
    .replace("</on-network>", `${setting}</on-network>`);
  const sample = `${process.env["MCPTT_REFERENCE_DIR"]}/samples/user-profile-mcop.xml`;
  const files = [{ name: "radios.xml", mimeType: "text/xml", buffer: Buffer.from(misordered) }];
  if (existsSync(sample)) files.push({ name: "default.xml", mimeType: "text/xml", buffer: readFileSync(sample) });
  await app.visit("/transfer");
  await app.field("Organisation").selectOption("organization.org");
  await app.field("Files").setInputFiles(files);
  await app.button("Preview").click();
  await expect(app.dialog).toContainText("<IPv6Preferred> must come before");
  await app.confirm("Put the elements in order");
  await expect(app.dialog).toContainText(`${files.length} created`);
  // The vendor's sample sends emergency calls to users and groups that this organisation lacks.
  if (existsSync(sample) && (await app.dialog.getByText("Danger:").count()) > 0) {
    await app.field("I accept the danger").check();
  }
  await app.confirm("Apply");
  await expect(page.getByText("Imported:")).toBeVisible();
  expect(await server.stored({ kind: "ue-config-24.484", xui: "sip:organization.org", name: "radios" })).toMatch(
    /<IPv6Preferred>.*<Relay-Service>/s,
  );
  if (existsSync(sample)) {
    await app.open({ ...POLICE.profile, xui: "sip:organization.org" });
    await expect(page.getByText("the user is allowed nothing").first()).toBeVisible();
  }
});

test("an organisation is converted, and the audit log undoes that", async ({ app, page, server }) => {
  await app.signInAs("Organisation administrator");
  await app.visit("/organisations/fire.example.org");
  await app.link("Convert to TS 24.484").click();
  await expect(app.row("UE initial configuration: Call priority")).toBeVisible();
  await app
    .field("UE initial configuration: On the network › Group server's SIP address")
    .fill("sip:groups@fire.example.org");
  await app.button("Use these values").click();
  await app.ready();
  await expect(page.getByText("An address that is left empty stays empty.")).toBeVisible();
  await app.button("Convert").click();
  await expect(app.dialog).toContainText("Danger: The address of a server");
  await app.field("I accept the danger").check();
  await app.confirm("Apply");
  await expect(page.getByText("fire.example.org · TS 24.484")).toBeVisible();
  expect(await server.stored({ ...POLICE.initial, xui: "sip:fire.example.org" })).toContain(
    "<GMS-URI>sip:groups@fire.example.org<",
  );

  await app.visit("/audit?q=converted");
  await page.locator("main a[href*='/changes/']").first().click();
  await app.ready();
  await page.getByRole("button", { name: /^Undo/ }).click();
  await expect(app.dialog).toContainText("goes back to TS 24.384");
  await app.confirm("Apply");
  await expect(app.dialog).toBeHidden();
  await app.visit("/organisations/fire.example.org");
  await expect(app.link("Convert to TS 24.484")).toBeVisible();
});
