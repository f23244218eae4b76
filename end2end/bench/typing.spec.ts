// Part of scripts/bench: the time from a keystroke until its validation message is laid out.
import type { Locator } from "@playwright/test";
import { type Console, expect, test } from "../support/console.js";
import { type Doc, example, group, POLICE, PROFILE } from "../support/server.js";

const KEYSTROKES = 200;
const FULL_PROFILE = example("user-profile-24.484").replaceAll("unit-11@", "patrol-1@").replaceAll("fire.example.org", "harbour.example.org");
const MEMBERS = Array.from({ length: 100 }, (_, unit) => `<entry uri="sip:unit-${unit}@fire.example.org"/>`).join("");
const FULL_GROUP = `<group xmlns="urn:oma:xml:poc:list-service"><list-service uri="sip:crew@fire.example.org"><list>${MEMBERS}</list></list-service></group>`;

/** Each form, the text to store first, and a field in which a per cent sign is an error. */
const FORMS: [string, Doc, string | undefined, (app: Console) => Locator][] = [
  ["TS 24.484 profile", POLICE.profile, FULL_PROFILE, (app) => app.field("Presentation priority")],
  ["TS 24.384 profile", PROFILE, undefined, (app) => app.field("Address")],
  ["group of 100", group("crew"), FULL_GROUP, (app) => app.page.locator("input[inputmode=numeric]")],
];

interface Timed extends HTMLInputElement {
  timing?: Promise<number>;
}

/** Times the next keystroke, from its event until the field's notes have changed and the page is laid out. */
function arm(input: Timed): void {
  input.timing = new Promise((resolve) => {
    let pressed = 0;
    input.addEventListener("keydown", (event) => (pressed = event.timeStamp), { once: true });
    const observer = new MutationObserver(() => {
      observer.disconnect();
      // A task of its own comes after all that the keystroke has set off.
      void scheduler.postTask(() => resolve(document.body.offsetHeight && performance.now() - pressed), { priority: "user-blocking" });
    });
    observer.observe(document.getElementById(`${input.id}:notes`) ?? input, { childList: true, subtree: true });
  });
}
declare const scheduler: { postTask(task: () => void, options: { priority: string }): Promise<void> };

for (const [name, doc, body, field] of FORMS) {
  test(name, async ({ app, page, server }) => {
    if (body) expect((await server.xcap(doc, body)).ok).toBe(true);
    await app.signInAs("Administrator");
    await app.open(doc);
    await app.field("Show rarely used fields").check();
    const input = field(app).first();
    await input.fill(name.includes("24.384") ? "sip:unit-1@fire.example.org" : "1");
    const times: number[] = [];
    for (let count = 0; count < KEYSTROKES; count++) {
      await input.evaluate(arm);
      await page.keyboard.press(count % 2 ? "Backspace" : "%");
      times.push(await input.evaluate((timed: Timed) => timed.timing ?? NaN));
      expect(await input.getAttribute("aria-invalid")).toBe(count % 2 ? null : "true");
      await page.waitForTimeout(50);
    }
    const at = (share: number): string => [...times].sort((a, b) => a - b)[Math.ceil(KEYSTROKES * share) - 1].toFixed(1);
    const controls = await page.locator("#form-panel").locator("input, select").count();
    console.log(`Keystroke, ${name}, ${controls} controls: median ${at(0.5)} ms, p95 ${at(0.95)} ms, longest ${at(1)} ms`);
  });
}
