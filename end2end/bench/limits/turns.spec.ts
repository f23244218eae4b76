// Part of scripts/bench: how long another organisation waits while one handset does its worst.
import { execFile, execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { expect, test } from "@playwright/test";
import { BINARY, Server } from "../../support/server.js";
import { addressBook } from "../../support/sizes.js";
import { Subscriber } from "../../support/subscriber.js";

const ROUNDS = 20;
const LARGE = addressBook(4_000_000);
/** This book is small enough for the writes that commit in groups, and has as many elements as fit. */
const DENSE = addressBook(200).replace("</list>", `${"<list/>".repeat(8500)}</list>`);
const LISTS = "application/resource-lists+xml";

/** A user with one address book. */
class Handset {
  readonly token: string;
  readonly book: string;
  private writes = 0;

  constructor(
    readonly server: Server,
    user: string,
  ) {
    this.token = server.run(`token issue --role user --user ${user}`);
    this.book = `resource-lists/users/${user}/index`;
  }

  async send(method: string, node = "", type = LISTS, body?: string): Promise<void> {
    const headers = { Authorization: `Bearer ${this.token}`, "Content-Type": type };
    const answer = await fetch(`${this.server.url}/xcap-root/${this.book}${node}`, { method, headers, body });
    await answer.arrayBuffer();
    if (!answer.ok) throw new Error(`${method} was answered ${answer.status}.`);
  }

  store(text: string): Promise<void> {
    return this.send("PUT", "", LISTS, text.replace("everyone", String(this.writes++)));
  }

  rename(): Promise<void> {
    return this.send("PUT", "/~~/resource-lists/list/@name", "application/xcap-att+xml", `"${this.writes++}"`);
  }
}

const entry = (position: number): string => `/~~/resource-lists/list/entry%5B${position}%5D`;

interface Abuse {
  book: string;
  atOnce: number;
  request: (handset: Handset) => Promise<void>;
  subscriptions?: number;
}

const ABUSES: Record<string, Abuse> = {
  nothing: { book: addressBook(500), atOnce: 0, request: async () => {} },
  "32 attribute PUTs at once, in 4 MB": { book: LARGE, atOnce: 32, request: (handset) => handset.rename() },
  "8 PUTs of 4 MB at once": { book: LARGE, atOnce: 8, request: (handset) => handset.store(LARGE) },
  "256 attribute PUTs at once, in 60 KB": { book: DENSE, atOnce: 256, request: (handset) => handset.rename() },
  "32 element GETs at once, in 4 MB": {
    book: LARGE,
    atOnce: 32,
    request: (handset) => handset.send("GET", entry(40_000)),
  },
  "32 subscriptions to 500 elements of 4 MB, and changes": {
    book: LARGE,
    atOnce: 1,
    request: (handset) => handset.rename(),
    subscriptions: 32,
  },
};

/** Makes a database on the server that scripts/with-postgres provides, and returns its URL. */
function newPostgresDatabase(name: string): string {
  const url = process.env.MCPTT_TEST_POSTGRES ?? "";
  execFileSync("psql", [url, "-Xqc", `CREATE DATABASE ${name}`]);
  return url.replace("/postgres?", `/${name}?`);
}

for (const database of ["SQLite", "PostgreSQL"]) {
  for (const [index, [name, abuse]] of Object.entries(ABUSES).entries()) {
    test(`${database}, ${name}`, async () => {
      test.setTimeout(600_000);
      const server = new Server(database === "SQLite" ? undefined : newPostgresDatabase(`turns_${index}`));
      for (const domain of ["fire", "rail"]) server.run(`org add ${domain}.example.org`);
      server.run("account add chief --role admin --password-stdin", "a long password");
      const spareTokenIds = Array.from({ length: ROUNDS }, () => server.run("token issue --role admin").split("_")[1]);
      await server.start(["--sip-listen", "127.0.0.1:0", "--sip-notify-interval", "0", "--log-level", "error"]);
      const stolen = new Handset(server, "sip:stolen@fire.example.org");
      const other = new Handset(server, "sip:driver@rail.example.org");
      const thief = new Subscriber(server.sip, stolen.token);
      const listener = new Subscriber(server.sip, other.token);
      let isOver = false;
      try {
        await stolen.store(abuse.book);
        await other.store(addressBook(4000));
        await Promise.all([listener.subscribe([other.book]), listener.notified()]);
        for (let count = 0; count < (abuse.subscriptions ?? 0); count++) {
          void thief.subscribe(Array.from({ length: 500 }, (_, position) => stolen.book + entry(40_000 - position)));
        }
        const loops = Array.from({ length: abuse.atOnce }, async () => {
          for (let count = 0; count < 100_000 && !isOver; count++) await abuse.request(stolen);
        });
        const worst: Record<string, number> = {};
        const time = async (what: string, work: () => Promise<unknown>): Promise<void> => {
          const start = performance.now();
          await work();
          worst[what] = Math.max(worst[what] ?? 0, Math.round(performance.now() - start));
        };
        for (const tokenId of spareTokenIds) {
          await sleep(200);
          await time("save and NOTIFY", () => Promise.all([listener.notified(), time("save", () => other.rename())]));
          const body = new URLSearchParams({ name: "chief", password: "a long password" });
          await time("sign-in", async () => {
            const answer = await fetch(`${server.url}/sign-in`, { method: "POST", body, redirect: "manual" });
            expect(answer.status).toBe(303);
          });
          await time("token revoke", () =>
            promisify(execFile)(BINARY, ["token", "revoke", tokenId], { env: server.env }),
          );
        }
        isOver = true;
        await Promise.all(loops);
        const size = database === "SQLite" ? `, database ${statSync(server.env.MCPTT_DATABASE).size >> 20} MiB` : "";
        console.log(`${database}, ${name}: the worst of ${ROUNDS}, in ms: ${JSON.stringify(worst)}${size}`);
      } finally {
        isOver = true;
        for (const subscriber of [thief, listener]) subscriber.close();
        await server.stop();
      }
    });
  }
}
