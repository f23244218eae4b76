// Part of scripts/bench: the time from a keystroke until its validation message is laid out, and painted.
import type { Locator } from "@playwright/test";
import { type Console, expect, test } from "../support/console.js";
import { type Doc, example, group, POLICE, PROFILE } from "../support/server.js";

const KEYSTROKES = 200;
const FULL_PROFILE = example("user-profile-24.484")
  .replaceAll("unit-11@", "patrol-1@")
  .replaceAll("fire.example.org", "harbour.example.org");
const MEMBERS = Array.from({ length: 100 }, (_, unit) => `<entry uri="sip:unit-${unit}@fire.example.org"/>`).join("");
const FULL_GROUP = `<group xmlns="urn:oma:xml:poc:list-service"><list-service uri="sip:crew@fire.example.org"><list>${MEMBERS}</list></list-service></group>`;

/** Each form, the text to store first, and a field in which a per cent sign is an error. */
const FORMS: [string, Doc, string | undefined, (app: Console) => Locator][] = [
  ["TS 24.484 profile", POLICE.profile, FULL_PROFILE, (app) => app.field("Presentation priority")],
  ["TS 24.384 profile", PROFILE, undefined, (app) => app.field("Address")],
  ["group of 100", group("crew"), FULL_GROUP, (app) => app.page.locator("input[inputmode=numeric]")],
];

type Timing = Record<"laid out" | "painted", number>;

interface Timed extends HTMLInputElement {
  timing?: Promise<Timing>;
}

/** Times the next keystroke from its event on. It fails unless the field's message has come or gone by the first time. */
function arm(input: Timed): void {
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

for (const [name, doc, body, field] of FORMS) {
  test(name, async ({ app, page, server }) => {
    if (body) expect((await server.xcap(doc, body)).ok).toBe(true);
    await app.signInAs("Administrator");
    await app.open(doc);
    await app.field("Show rarely used fields").check();
    // By its ID, as looking for a label would keep the page busy between keystrokes.
    const input = page.locator(`[id="${await field(app).first().getAttribute("id")}"]`);
    await input.fill(name.includes("24.384") ? "sip:unit-1@fire.example.org" : "1");
    const times: Timing[] = [];
    for (let count = 0; count < KEYSTROKES; count++) {
      await input.evaluate(arm);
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
