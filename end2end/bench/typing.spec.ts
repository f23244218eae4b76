// Part of scripts/bench: the time from a keystroke until its validation message is laid out, and painted.
import type { Locator } from "@playwright/test";
import { type Console, expect, test } from "../support/console.js";
import { type Doc, example, group, POLICE, PROFILE } from "../support/server.js";

const KEYSTROKES = 200;
const FULL_PROFILE = example("user-profile-24.484")
  .replaceAll("unit-11@", "patrol-1@")
  .replaceAll("fire.example.org", "harbour.example.org");
const MEMBERS = Array.from({ length: 100 }, (_, unit) => `<entry uri="sip:unit-${unit}@fire.example.org"/>`).join("");
const FULL_GROUP =
  '<group xmlns="urn:oma:xml:poc:list-service"><list-service uri="sip:crew@fire.example.org">' +
  `<list>${MEMBERS}</list></list-service></group>`;

interface Form {
  name: string;
  doc: Doc;
  /** This text is stored first, in place of the demo's. */
  body?: string;
  /** A per cent sign is an error in this field. */
  field: (app: Console) => Locator;
  validValue: string;
}

const FORMS: Form[] = [
  {
    name: "TS 24.484 profile",
    doc: POLICE.profile,
    body: FULL_PROFILE,
    field: (app) => app.field("Presentation priority"),
    validValue: "1",
  },
  {
    name: "TS 24.384 profile",
    doc: PROFILE,
    field: (app) => app.field("Address"),
    validValue: "sip:unit-1@fire.example.org",
  },
  {
    name: "group of 100",
    doc: group("crew"),
    body: FULL_GROUP,
    field: (app) => app.page.locator("input[inputmode=numeric]"),
    validValue: "1",
  },
];

type Timing = Record<"laid out" | "painted", number>;

interface Timed extends HTMLInputElement {
  timing?: Promise<Timing>;
}

/** The timing starts at the key's event, and fails unless the field's message has come or gone by the layout. */
function timeNextKeystroke(input: Timed): void {
  const message = (): string | undefined =>
    document.getElementById(`${input.id}:notes`)?.querySelector(".problem.error")?.textContent;
  const before = message();
  let pressed = 0;
  input.addEventListener("keydown", (event) => (pressed = event.timeStamp), { once: true });
  input.timing = new Promise((resolve, reject) => {
    // The page's own listeners, and all the work that they queue, come before this one.
    const onInput = (): void => {
      // Asking for a size makes the browser lay the page out.
      if (!document.body.offsetHeight || message() === before) reject(new Error("The message has not changed."));
      const laidOut = performance.now() - pressed;
      const painted = (): void => resolve({ "laid out": laidOut, painted: performance.now() - pressed });
      requestAnimationFrame(() => void scheduler.postTask(painted, { priority: "user-blocking" }));
    };
    window.addEventListener("input", onInput, { once: true });
  });
}
declare const scheduler: { postTask(task: () => void, options: { priority: string }): Promise<void> };

for (const { name, doc, body, field, validValue } of FORMS) {
  test(name, async ({ app, page, server }) => {
    if (body) expect((await server.xcap(doc, body)).ok).toBe(true);
    await app.signInAs("Administrator");
    await app.open(doc);
    await app.field("Show rarely used fields").check();
    // The input is found by its ID, as looking for a label would keep the page busy between keystrokes.
    const input = page.locator(`[id="${await field(app).first().getAttribute("id")}"]`);
    await input.fill(validValue);
    const times: Timing[] = [];
    for (let count = 0; count < KEYSTROKES; count++) {
      await input.evaluate(timeNextKeystroke);
      await page.keyboard.press(count % 2 ? "Backspace" : "%");
      times.push(await input.evaluate((timed: Timed) => timed.timing ?? Promise.reject()));
      await page.waitForTimeout(50);
    }
    const controls = await page.locator("#form-panel").locator("input, select").count();
    for (const stage of ["laid out", "painted"] as const) {
      const sorted = times.map((timing) => timing[stage]).sort((a, b) => a - b);
      const at = (share: number): string => sorted[Math.ceil(KEYSTROKES * share) - 1].toFixed(1);
      console.log(`Keystroke, ${name}, ${controls} controls, ${stage}: median ${at(0.5)} ms, p95 ${at(0.95)} ms`);
    }
  });
}
