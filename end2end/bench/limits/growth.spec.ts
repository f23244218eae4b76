// Part of scripts/bench: time and memory at a large size and at ten times that, under a memory cap.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "@playwright/test";
import { BINARY, Server } from "../../support/server.js";
import { addressBook, MIB, roster } from "../../support/sizes.js";
import { type Answer, Subscriber } from "../../support/subscriber.js";

const MEMORY_CAP = 2048 * MIB;
const IMPORT = "import --org fire.example.org";
const many = (count: number, item: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => item(index)).join("");

function importOf(server: Server, name: string, content: string): string {
  return `${IMPORT} ${server.write(name, content)}`;
}

interface Input {
  smallerSize: number;
  /** Writes an input of this size, and returns the command that works on it. */
  command: (server: Server, size: number) => string;
}

const INPUTS: Record<string, Input> = {
  "rows of a roster": {
    smallerSize: 10_000,
    command: (server, size) => importOf(server, "a.csv", roster(size)),
  },
  "empty rows": {
    smallerSize: 1_000_000,
    command: (server, size) => importOf(server, "a.csv", `mcptt_id,name\n${",\n".repeat(size)}a,A\n`),
  },
  "aliases in a cell": {
    smallerSize: 5000,
    command: (server, size) =>
      importOf(server, "a.csv", `mcptt_id,aliases\na,${many(size, (index) => `A${index};`)}\n`),
  },
  "groups in a cell": {
    smallerSize: 2000,
    command: (server, size) => importOf(server, "a.csv", `mcptt_id,groups\na,${many(size, (index) => `g${index};`)}\n`),
  },
  "bytes of a document": {
    smallerSize: 419_430,
    command: (server, size) => importOf(server, "a.xml", addressBook(size)),
  },
  "handsets in a package": {
    smallerSize: 1000,
    command: (server, size) => {
      server.run(importOf(server, "a.csv", roster(1)));
      const handsets = many(size, (index) => `urn:gsma:imei:35209900-${100_000 + index}-0,unit-1\n`);
      const list = server.write("list.csv", handsets);
      return `package --org fire.example.org --from ${list} --output ${server.write("a.zip", "")}`;
    },
  },
};

for (const [name, { smallerSize, command }] of Object.entries(INPUTS)) {
  test(name, async () => {
    test.setTimeout(600_000);
    for (const size of [smallerSize, 10 * smallerSize]) {
      const server = new Server();
      try {
        server.run("org add fire.example.org");
        const report = server.write("time", "");
        const measured = ["/usr/bin/time", "-o", report, "-f", "%e %M", BINARY, ...command(server, size).split(" ")];
        execFileSync("prlimit", [`--data=${MEMORY_CAP}`, ...measured], {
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
  const most = 200_000;
  const atOnce = 50;
  const server = new Server();
  server.run("org add fire.example.org");
  server.run(importOf(server, "a.csv", roster(1)));
  await server.start(["--sip-listen", "127.0.0.1:0"]);
  const subscriber = new Subscriber(server.sip, server.run("token issue --role server --org fire.example.org"));
  const subscribe = (): Promise<Answer> =>
    subscriber.subscribe(["org.3gpp.mcptt.user-profile/users/sip:unit-1@fire.example.org/user-profile"]);
  try {
    const start = performance.now();
    for (let made = atOnce; made <= most; made += atOnce) {
      const answers = await Promise.all(Array.from({ length: atOnce }, subscribe));
      expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200]));
      if (made === most / 10 || made === most) {
        console.log(
          `${made} subscriptions: ${((performance.now() - start) / 1000).toFixed(1)} s, ${server.peakMegabytes()} MB`,
        );
      }
    }
    const refused = await subscribe();
    expect(refused.status).toBe(403);
    expect(refused.warning).toContain(`limit of ${most} subscriptions`);
  } finally {
    subscriber.close();
    await server.stop();
  }
});
