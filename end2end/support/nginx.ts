import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { ROOT } from "./server.js";

const MANUAL = readFileSync(join(ROOT, "docs/operations.md"), "utf8");
const MANUALS_EXAMPLE = /```nginx\n(?<site>.*?)```\s*```sh\nmcptt-console serve (?<flags>.*?)\n```/s.exec(MANUAL);
const MANUALS_SITE = MANUALS_EXAMPLE?.groups?.site ?? "";
const MANUALS_FLAGS = MANUALS_EXAMPLE?.groups?.flags ?? "";

/** A hardened installation has such settings around the manual's text, and that text must work with them. */
const SURROUNDINGS = `
  access_log off;
  gzip on; gzip_types *; gzip_proxied any; gzip_min_length 1;
  add_header Referrer-Policy no-referrer always;
  ${["client_body", "fastcgi", "proxy", "scgi", "uwsgi"].map((use) => `${use}_temp_path temporary;`).join(" ")}`;

/** Real nginx, with the configuration in the manual. Only the two addresses in it are replaced. */
export class Nginx {
  private readonly folder = mkdtempSync(join(tmpdir(), "mcptt-nginx-"));
  private child?: ChildProcess;

  private constructor(private readonly port: number) {}

  static async onFreePort(): Promise<Nginx> {
    const probe = createServer().listen(0, "127.0.0.1");
    await once(probe, "listening");
    const { port } = probe.address() as AddressInfo;
    await once(probe.close(), "close");
    return new Nginx(port);
  }

  get url(): string {
    return `https://127.0.0.1:${this.port}`;
  }

  /** The manual starts the server with these flags. */
  get flags(): string[] {
    return MANUALS_FLAGS.replace("https://cms.example.org", this.url).split(" ");
  }

  async start(upstream: string): Promise<void> {
    const certificate =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=127.0.0.1 -keyout cms.key -out cms.crt";
    execFileSync("openssl", certificate.split(" "), { cwd: this.folder, stdio: "pipe" });
    const site = MANUALS_SITE.replace("listen 443", `listen 127.0.0.1:${this.port}`).replaceAll(
      "http://127.0.0.1:8080",
      upstream,
    );
    // If root starts nginx, its workers run as another user by default, who cannot write to the folder.
    const user = userInfo().uid === 0 ? "user root;" : "";
    writeFileSync(
      join(this.folder, "nginx.conf"),
      `daemon off; pid nginx.pid; ${user} events {} http { ${SURROUNDINGS}\n${site} }`,
    );
    const env = { PATH: `${process.env.PATH}:/usr/sbin` };
    this.child = spawn("nginx", ["-p", this.folder, "-e", "stderr", "-c", "nginx.conf"], { env, stdio: "inherit" });
    await expect(async () => {
      const socket = connect(this.port, "127.0.0.1");
      await once(socket, "connect");
      socket.destroy();
    }).toPass({ timeout: 15_000 });
  }

  async stop(): Promise<void> {
    if (this.child?.kill("SIGTERM")) await once(this.child, "exit");
    rmSync(this.folder, { recursive: true });
  }
}
