import { expect, expectRefusal, test } from "../support/console.js";
import { type Doc, PROFILE, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG } from "../support/server.js";

interface Story {
  doc: Doc;
  list: string;
  title: string;
  group: string;
  label: string;
  wrong: string;
  /** The form says this of the wrong value. */
  message: string;
  right: string;
  /** The document holds the right value in this form, if not as it was typed. */
  stored?: string;
  /** XCAP says this of the wrong value. */
  error: string;
  /** Gives the part of the document that holds a value, which by default is the demo's. */
  xml: (value?: string) => string;
}

const stories: Story[] = [
  {
    doc: UE_CONFIG,
    list: "UE configurations",
    title: "default",
    group: "Private calls",
    label: "Simultaneous private calls",
    wrong: "5",
    message: "Must be 1 to 4",
    right: "3",
    error: 'phrase="element value out of range"',
    xml: (value = "2") => `<Max-Simul-Call-N10>${value}<`,
  },
  {
    doc: UE_INIT_CONFIG,
    list: "UE initial configurations",
    title: "default",
    group: "Floor control timers",
    label: "Floor release",
    wrong: "256",
    message: "Must be 0 to 255",
    right: "255",
    error: 'phrase="element value out of range"',
    xml: (value = "2") => `T100="${value}"`,
  },
  {
    doc: SERVICE_CONFIG,
    list: "Service configurations",
    title: "Service configuration",
    group: "On the network",
    label: "Longest transmission",
    wrong: "soon",
    message: "Must be a length of time",
    right: "1m30s",
    stored: "PT90S",
    error: 'phrase="invalid format for duration"',
    xml: (value = "PT60S") => `<time-limit>${value}<`,
  },
  {
    doc: PROFILE,
    list: "User profiles",
    title: "Engine 1",
    group: "Group calls",
    label: "Simultaneous group calls",
    wrong: "0",
    message: "Must be 1 or more",
    right: "6",
    error: "<schema-validation-error",
    xml: (value = "3") => `<MaxCalls>${value}<`,
  },
];

for (const { doc, list, title, group, label, wrong, message, right, stored, error, xml } of stories) {
  test(`${doc.kind}: a wrong value shows at once, a right one is served, and XCAP has the same rule`, async ({
    app,
    page,
    server,
  }) => {
    const before = await server.stored(doc);
    await app.signInAs("Administrator");
    await app.link(list, page.getByRole("navigation")).click();
    await app.link(title, app.row(doc.xui)).click();
    await app.ready();

    const requests: string[] = [];
    page.on("request", (request) => {
      if (request.resourceType() === "fetch") requests.push(request.url());
    });
    const field = app.field(label, app.group(group));
    await field.fill(wrong);
    await expect(field).toHaveAccessibleDescription(new RegExp(message));
    await expect(field).toHaveAttribute("aria-invalid", "true");
    await expect(app.button("Review and save")).toBeDisabled();
    await app.expectAccessible();
    expect(requests).toEqual([]);

    await field.fill(right);
    await app.button("Review and save").click();
    await expect(app.dialog.locator("tbody tr")).toHaveText([new RegExp(`${label}.*${right}$`)]);
    await app.expectAccessible();
    await app.confirm("Save");
    await expect(app.status).toHaveText("Saved");
    // The news of this very save can overtake its answer, and then the page reads the document to see whose it is.
    const others = requests.filter((url) => !url.endsWith("/api/read-document"));
    expect(others.map((url) => new URL(url).pathname)).toEqual(["/api/preview-request", "/api/save-document"]);
    expect(await server.stored(doc)).toBe(before.replace(xml(), xml(stored ?? right)));

    await expectRefusal(await server.xcap(doc, before.replace(xml(), xml(wrong))), 409, error);
  });
}
