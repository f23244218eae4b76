/** Inputs of the sizes that docs/limits.md states. */

export const MIB = 1024 * 1024;

export function roster(rows: number): string {
  const row = (unit: number): string => `unit-${unit},Unit ${unit},U${unit},station-${unit % 500}\n`;
  return `mcptt_id,name,aliases,groups\n${Array.from({ length: rows }, (_, index) => row(index + 1)).join("")}`;
}

/** A roster of one user and exactly `bytes`, most of which are empty rows. */
export function paddedRoster(bytes: number): Buffer {
  const text = Buffer.alloc(bytes, `${" ".repeat(1000)},\n`);
  text.write("mcptt_id,name\nlast-in,Last in\n");
  return text;
}

/** An address book of exactly `bytes`, with as many entries as fit. */
export function addressBook(bytes: number): string {
  const start = '<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">\n<list name="everyone">\n';
  const end = "</list>\n</resource-lists>\n";
  const entry = (index: number): string => {
    const unit = String(index).padStart(6, "0");
    return `  <entry uri="sip:unit-${unit}@fire.example.org"><display-name>Unit ${unit}</display-name></entry>\n`;
  };
  const room = bytes - start.length - end.length;
  const entries = Array.from({ length: Math.floor(room / entry(0).length) }, (_, index) => entry(index));
  return start + entries.join("").padEnd(room) + end;
}
