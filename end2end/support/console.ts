import { AxeBuilder } from "@axe-core/playwright";
import { type APIResponse, test as base, expect, type Locator, type Page } from "@playwright/test";
import { type Doc, editorPath, Server } from "./server.js";

export { expect };

interface Fixtures {
  flags: string[];
  server: Server;
  /** Status codes that the test provokes, which Chromium reports on its console. */
  expectedStatuses: number[];
  app: Console;
}

/** The console as a person uses it. */
export class Console {
  constructor(
    readonly page: Page,
    public url: string,
  ) {}

  async ready(): Promise<void> {
    await expect(this.page.locator(".shell[data-ready]")).toBeVisible();
  }

  async visit(path: string): Promise<void> {
    await this.page.goto(this.url + path);
    await this.ready();
  }

  async signInAs(role: string): Promise<void> {
    await this.visit("/sign-in");
    await this.button(role).click();
    await expect(this.page.getByRole("heading", { name: "Overview" })).toBeVisible();
  }

  async signIn(name: string, password: string): Promise<void> {
    await this.field("Name").fill(name);
    await this.field("Password").fill(password);
    await this.button("Sign in").click();
  }

  async open(doc: Doc): Promise<void> {
    await this.visit(editorPath(doc));
  }

  button(name: string, within: Page | Locator = this.page): Locator {
    return within.getByRole("button", { name, exact: true });
  }

  link(name: string, within: Page | Locator = this.page): Locator {
    return within.getByRole("link", { name, exact: true });
  }

  field(label: string, within: Page | Locator = this.page): Locator {
    return within.getByLabel(label, { exact: true }).and(this.page.locator("input, select, textarea"));
  }

  /** Finds a group of the form by the names of the groups around it and its own, outermost first. */
  group(...names: string[]): Locator {
    return names.reduce((outer, name) => outer.getByRole("group", { name, exact: true }), this.page.locator("main"));
  }

  row(text: string): Locator {
    return this.page.getByRole("row").filter({ has: this.page.getByText(text, { exact: true }) });
  }

  get dialog(): Locator {
    return this.page.getByRole("dialog");
  }

  get status(): Locator {
    return this.page.locator(".save-bar").getByRole("status");
  }

  async tab(name: "Form" | "XML"): Promise<void> {
    await this.page.getByRole("tab", { name }).click();
  }

  async confirm(label: string): Promise<void> {
    await this.button(label, this.dialog).click();
  }

  /** Opens the review of a save, and waits until its preview has come or failed. */
  async review(): Promise<void> {
    await this.button("Review and save").click();
    await expect(this.dialog).toBeVisible();
    await expect(this.dialog.getByRole("progressbar")).toBeHidden();
  }

  /** Types into a field and leaves it, which completes an address or answers a preview's question. */
  async enter(field: Locator, text: string): Promise<void> {
    await field.fill(text);
    await field.blur();
  }

  /** Fills in the servers' addresses, which a new document leaves empty, from the examples that it shows. */
  async useExampleAddresses(): Promise<void> {
    const empty = this.page.locator('#form-panel input[placeholder^="Empty, e.g. "]');
    for (const field of await empty.all()) {
      const example = (await field.getAttribute("placeholder"))?.replace("Empty, e.g. ", "") ?? "";
      if ((await field.inputValue()) === "") await this.enter(field, example);
    }
  }

  /** Saves the form. If a danger is given, the review must warn of it, and it is accepted. */
  async save(danger?: string): Promise<void> {
    await this.button("Review and save").click();
    if (danger) {
      await expect(this.dialog).toContainText(`Danger: ${danger}`);
      await this.field("I accept the danger").check();
    }
    await this.confirm("Save");
    await expect(this.status).toHaveText("Saved");
  }

  async expectAccessible(): Promise<void> {
    const { violations } = await new AxeBuilder({ page: this.page }).analyze();
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    expect(
      serious.map(({ id, nodes }) => `${id}: ${nodes[0]?.html}`),
      this.page.url(),
    ).toEqual([]);
    const overflow = await this.page.evaluate(
      () => document.documentElement.scrollWidth - document.documentElement.clientWidth,
    );
    expect(overflow, `sideways scrolling on ${this.page.url()}`).toBe(0);
  }
}

/** Several causes share a status, so the reason in the body is checked too. */
export async function expectRefusal(response: Response | APIResponse, status: number, reason: string): Promise<void> {
  expect(response instanceof Response ? response.status : response.status()).toBe(status);
  expect(await response.text()).toContain(reason);
}

export const test = base.extend<Fixtures>({
  flags: [["--demo"], { option: true }],
  expectedStatuses: async ({}, use) => use([]),
  server: async ({ flags }, use) => {
    const server = await new Server().start(flags);
    await use(server);
    await server.stop();
  },
  // Every test fails on an error or warning in the browser's console, which is where hydration reports too.
  app: async ({ page, context, server, expectedStatuses }, use) => {
    const complaints: string[] = [];
    context.on("weberror", (error) => complaints.push(String(error.error())));
    context.on("console", (message) => {
      if (["error", "warning"].includes(message.type())) complaints.push(message.text());
    });
    await use(new Console(page, server.url));
    const isExpected = (text: string) => expectedStatuses.some((status) => text.includes(`status of ${status}`));
    expect(complaints.filter((text) => !isExpected(text))).toEqual([]);
  },
});
