// Part of scripts/bench: time and memory at a large size and at ten times that, under a memory cap.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "@playwright/test";
import { BINARY, Server } from "../../support/server.js";
import { addressBook, MIB, roster } from "../../support/sizes.js";
import { Subscriber } from "../../support/subscriber.js";

const CAP = 2048 * MIB;
const IMPORT = "import --org fire.example.org";
const many = (count: number, item: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => item(index)).join("");

/** The smaller size, and what makes the command for a size. */
const INPUTS: Record<string, [number, (server: Server, size: number) => string]> = {
  "rows of a roster": [10_000, (server, size) => `${IMPORT} ${server.write("a.csv", roster(size))}`],
  "empty rows": [
    1_000_000,
    (server, size) => `${IMPORT} ${server.write("a.csv", `mcptt_id,name\n${",\n".repeat(size)}a,A\n`)}`,
  ],
  "aliases in a cell": [
    5000,
    (server, size) =>
      `${IMPORT} ${server.write("a.csv", `mcptt_id,aliases\na,${many(size, (index) => `A${index};`)}\n`)}`,
  ],
  "groups in a cell": [
    2000,
    (server, size) =>
      `${IMPORT} ${server.write("a.csv", `mcptt_id,groups\na,${many(size, (index) => `g${index};`)}\n`)}`,
  ],
  "bytes of a document": [419_430, (server, size) => `${IMPORT} ${server.write("a.xml", addressBook(size))}`],
  "handsets in a package": [
    1000,
    (server, size) => {
      server.run(`${IMPORT} ${server.write("a.csv", roster(1))}`);
      const list = server.write(
        "list.csv",
        many(size, (index) => `urn:gsma:imei:35209900-${100_000 + index}-0,unit-1\n`),
      );
      return `package --org fire.example.org --from ${list} --output ${server.write("a.zip", "")}`;
    },
  ],
};

for (const [name, [smaller, command]] of Object.entries(INPUTS)) {
  test(name, async () => {
    test.setTimeout(600_000);
    for (const size of [smaller, 10 * smaller]) {
      const server = new Server();
      try {
        server.run("org add fire.example.org");
        const report = server.write("time", "");
        const measured = ["/usr/bin/time", "-o", report, "-f", "%e %M", BINARY, ...command(server, size).split(" ")];
        execFileSync("prlimit", [`--data=${CAP}`, ...measured], {
          env: { ...server.env, PATH: process.env.PATH },
          stdio: "pipe",
          maxBuffer: 64 * MIB,
        });
        const [seconds, kibibytes] = readFileSync(report, "utf8").split(" ").map(Number);
        console.log(`${size} ${name}: ${seconds} s, ${Math.round((kibibytes * 1024) / 1e6)} MB`);
      } finally {
        await server.stop();
      }
    }
  });
}

test("a server's subscriptions", async () => {
  test.setTimeout(1_200_000);
  const [most, atOnce] = [200_000, 50];
  const server = new Server();
  server.run("org add fire.example.org");
  server.run(`${IMPORT} ${server.write("a.csv", roster(1))}`);
  await server.start(["--sip-listen", "127.0.0.1:0"]);
  const subscriber = new Subscriber(server.sip, server.run("token issue --role server --org fire.example.org"));
  const subscribe = (): Promise<number> =>
    subscriber.subscribe(["org.3gpp.mcptt.user-profile/users/sip:unit-1@fire.example.org/user-profile"]);
  try {
    const start = performance.now();
    for (let made = atOnce; made <= most; made += atOnce) {
      expect(new Set(await Promise.all(Array.from({ length: atOnce }, subscribe)))).toEqual(new Set([200]));
      if (made === most / 10 || made === most) {
        console.log(
          `${made} subscriptions: ${((performance.now() - start) / 1000).toFixed(1)} s, ${server.peakMemory()} MB`,
        );
      }
    }
    expect(await subscribe()).toBe(403);
  } finally {
    subscriber.close();
    await server.stop();
  }
});
