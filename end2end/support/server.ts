import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

export const ROOT = resolve(import.meta.dirname, "../..");
export const BINARY = resolve(process.env.MCPTT_TEST_BINARY ?? join(ROOT, "target/release/mcptt-console"));

type Family = "user-profile" | "ue-config" | "ue-init-config" | "service-config";
export type Kind = Family | `${Family}-24.484` | "group" | "resource-lists";

/** A document of the demo. */
export interface Doc {
  kind: Kind;
  xui: string;
  name: string;
}

export const PROFILE: Doc = { kind: "user-profile", xui: "sip:engine-1@fire.example.org", name: "user-profile" };
export const UE_CONFIG: Doc = { kind: "ue-config", xui: "sip:fire.example.org", name: "ue-config/default" };
export const UE_INIT_CONFIG: Doc = {
  kind: "ue-init-config",
  xui: "sip:fire.example.org",
  name: "ue-init-config/default",
};
export const SERVICE_CONFIG: Doc = { kind: "service-config", xui: "sip:fire.example.org", name: "service-config" };
export const ADDRESS_BOOK: Doc = { kind: "resource-lists", xui: "sip:dispatch-1@fire.example.org", name: "index" };

/** These documents belong to the demo's organisation that follows TS 24.484. */
export const POLICE = {
  profile: { kind: "user-profile-24.484", xui: "sip:patrol-1@harbour.example.org", name: "mcptt-user-profile-0.xml" },
  configuration: { kind: "ue-config-24.484", xui: "sip:harbour.example.org", name: "vehicle-radios" },
  initial: { kind: "ue-init-config-24.484", xui: "sip:harbour.example.org", name: "default" },
  service: { kind: "service-config-24.484", xui: "", name: "harbour.example.org/service-config.xml" },
} satisfies Record<string, Doc>;

export function profileOf(user: string): Doc {
  return { ...PROFILE, xui: `sip:${user}@fire.example.org` };
}

export function group(name: string): Doc {
  return { kind: "group", xui: "", name: `byGroupID/sip:${name}@fire.example.org` };
}

export const USAGES: Record<Kind, { auid: string; mediaType: string }> = {
  "user-profile": { auid: "org.3gpp.mcptt.user-profile", mediaType: "application/vnd.3gpp.mcptt.user-profile+xml" },
  group: { auid: "org.openmobilealliance.groups", mediaType: "application/vnd.oma.poc.groups+xml" },
  "ue-config": { auid: "org.3gpp.mcptt", mediaType: "application/vnd.3gpp.mcptt-ue-config+xml" },
  "ue-init-config": { auid: "org.3gpp.mcptt", mediaType: "application/vnd.3gpp.mcptt-ue-init-config+xml" },
  "service-config": { auid: "org.3gpp.mcptt", mediaType: "application/vnd.3gpp.mcptt-service-config+xml" },
  "user-profile-24.484": {
    auid: "org.3gpp.mcptt.user-profile",
    mediaType: "application/vnd.3gpp.mcptt-user-profile+xml",
  },
  "ue-config-24.484": { auid: "org.3gpp.mcptt.ue-config", mediaType: "application/vnd.3gpp.mcptt-ue-config+xml" },
  "ue-init-config-24.484": {
    auid: "org.3gpp.mcptt.ue-init-config",
    mediaType: "application/vnd.3gpp.mcptt-ue-init-config+xml",
  },
  "service-config-24.484": {
    auid: "org.3gpp.mcptt.service-config",
    mediaType: "application/vnd.3gpp.mcptt-service-config+xml",
  },
  "resource-lists": { auid: "resource-lists", mediaType: "application/resource-lists+xml" },
};

export function editorPath({ kind, xui, name }: Doc): string {
  return `/documents/${kind}/edit?${new URLSearchParams({ xui, name })}`;
}

export function example(kind: Kind): string {
  return readFileSync(join(ROOT, "examples", `${kind}.xml`), "utf8");
}

/** The real binary, on a free port and a database of its own. */
export class Server {
  url = "";
  /** The address for SIP stays empty unless the server is a demo or has --sip-listen. */
  sip = "";
  printed = "";
  private readonly folder = mkdtempSync(join(tmpdir(), "mcptt-"));
  readonly env: Record<string, string>;
  private child?: ChildProcess;
  private token?: string;

  /** Without the URL of a database, it runs on SQLite. */
  constructor(database?: string) {
    this.env = { MCPTT_DATABASE: database ?? join(this.folder, "test.db") };
  }

  async start(flags: string[]): Promise<this> {
    const child = spawn(BINARY, ["serve", "--listen", "127.0.0.1:0", ...flags], {
      env: this.env,
      stdio: ["ignore", "pipe", "inherit"],
    });
    this.child = child;
    for await (const line of createInterface(child.stdout)) {
      this.printed += `${line}\n`;
      if (line.startsWith("Listening on ")) this.url = line.replace("Listening on ", "http://");
      if (line.startsWith("SIP over UDP")) this.sip = line.replace(/.* /, "");
      if (line.startsWith("XCAP root")) return this;
    }
    throw new Error(`The server did not start: ${this.printed}`);
  }

  async stop(): Promise<void> {
    if (this.child?.kill("SIGKILL")) await once(this.child, "exit");
    rmSync(this.folder, { recursive: true });
  }

  run(command: string, input = ""): string {
    return execFileSync(BINARY, command.split(" "), { env: this.env, input, encoding: "utf8", stdio: "pipe" }).trim();
  }

  peakMegabytes(): number {
    const [, kibibytes] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${this.child?.pid}/status`, "utf8")) ?? [];
    return Math.round((Number(kibibytes) * 1024) / 1e6);
  }

  /** Makes a file that goes when the server stops, and returns its path. */
  write(name: string, content: string | Buffer): string {
    const path = join(this.folder, name);
    writeFileSync(path, content);
    return path;
  }

  /** Sends an XCAP request as an administrator. By default it is a PUT if there is a body, and a GET if not. */
  xcap(doc: Doc, body?: string, method = body === undefined ? "GET" : "PUT"): Promise<Response> {
    this.token ??= this.run("token issue --role admin");
    const headers = { Authorization: `Bearer ${this.token}`, "Content-Type": USAGES[doc.kind].mediaType };
    return fetch(this.xcapUrl(doc), { method, headers, body });
  }

  /** Issues a user's token, and returns a way to fetch documents with it, as their radio does. */
  radioOf(user: string): (doc: Doc) => Promise<Response> {
    const headers = { Authorization: `Bearer ${this.run(`token issue --role user --user ${user}`)}` };
    return (doc) => fetch(this.xcapUrl(doc), { headers });
  }

  private xcapUrl({ kind, xui, name }: Doc): string {
    const tree = xui ? `users/${encodeURIComponent(xui)}` : "global";
    return `${this.url}/xcap-root/${USAGES[kind].auid}/${tree}/${name}`;
  }

  async stored(doc: Doc): Promise<string> {
    return (await this.xcap(doc)).text();
  }
}
