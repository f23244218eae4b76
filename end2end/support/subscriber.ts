import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { connect, type Socket } from "node:net";

export interface Answer {
  status: number;
  /** A refusal gives its reason in the Warning header. */
  warning?: string;
}

/** A SIP subscriber over TCP that accepts every NOTIFY, and emits "notify" with its body. */
export class Subscriber extends EventEmitter {
  private readonly socket: Socket;
  private unread = "";

  constructor(
    address: string,
    private readonly token: string,
  ) {
    super();
    const [host, port] = address.split(":");
    this.socket = connect(Number(port), host).setNoDelay().setEncoding("latin1");
    this.socket.on("data", (text: string) => this.read(text));
  }

  async subscribe(entries: string[]): Promise<Answer> {
    const id = randomUUID();
    const list = entries.map((entry) => `<entry uri="${entry}"/>`).join("");
    const body = `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${list}</list></resource-lists>`;
    const head = [
      "SUBSCRIBE sip:cms@fire.example.org SIP/2.0",
      `Via: SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK${id}`,
      "From: <sip:handset@fire.example.org>;tag=1",
      "To: <sip:cms@fire.example.org>",
      `Call-ID: ${id}`,
      "CSeq: 1 SUBSCRIBE",
      "Contact: <sip:handset@127.0.0.1;transport=tcp>",
      "Event: xcap-diff",
      `Authorization: Bearer ${this.token}`,
      "Content-Type: application/resource-lists+xml",
      `Content-Length: ${body.length}`,
    ];
    this.socket.write(`${head.join("\r\n")}\r\n\r\n${body}`);
    return new Promise((resolve) => this.once(id, resolve));
  }

  async notified(): Promise<string> {
    return (await once(this, "notify"))[0];
  }

  close(): void {
    this.socket.destroy();
  }

  private read(text: string): void {
    this.unread = (this.unread + text).trimStart();
    for (let headEnd = this.unread.indexOf("\r\n\r\n"); headEnd >= 0; headEnd = this.unread.indexOf("\r\n\r\n")) {
      const head = this.unread.slice(0, headEnd);
      const end = headEnd + 4 + Number(/^Content-Length: (\d+)/m.exec(head)?.[1]);
      if (this.unread.length < end) return;
      const body = this.unread.slice(headEnd + 4, end);
      this.unread = this.unread.slice(end).trimStart();
      if (head.startsWith("NOTIFY")) {
        const echoed = head.split("\r\n").filter((line) => /^(Via|From|To|Call-ID|CSeq):/.test(line));
        this.socket.write(["SIP/2.0 200 OK", ...echoed, "Content-Length: 0", "", ""].join("\r\n"));
        this.emit("notify", body);
      } else {
        const callId = /^Call-ID: (\S+)/m.exec(head)?.[1] ?? "";
        const answer: Answer = { status: Number(head.split(" ")[1]), warning: /^Warning: (.*)/m.exec(head)?.[1] };
        this.emit(callId, answer);
      }
    }
  }
}
