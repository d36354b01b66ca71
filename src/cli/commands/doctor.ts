import { Command } from "commander";
import { doctor, type Health, type PeerHealth } from "../../tools/doctor.js";

type Row = readonly [label: string, value: string | null];

function megabytes(bytes: number): string {
  return `${Math.floor(bytes / 2 ** 20)}MB`;
}

function peerRows({ name, purpose, status, version, advice }: PeerHealth): Row[] {
  return [
    [name, `${status}${version ? ` (${version})` : ""}; optional, for ${purpose}`],
    ["", advice],
  ];
}

function describe(health: Health): string {
  const { backend, instructions, available, memory } = health;
  const others = available.filter((name) => name !== instructions).join(", ");
  const rows: Row[] = [
    ["hsdemix", `${health.version}, on Node ${health.node}, ${health.platform}`],
    ["backend", `${backend}, ${instructions}${others && ` (also here: ${others})`}`],
    ["", health.advice],
    ["threads", String(health.threads)],
    ["memory", `${megabytes(memory.default)} unless --memory is given; up to ${megabytes(memory.available)} is safe`],
    ...health.peers.flatMap(peerRows),
  ];
  const width = Math.max(...rows.map(([label]) => label.length)) + 2;
  return rows.flatMap(([label, value]) => (value ? label.padEnd(width) + value : [])).join("\n");
}

export const command: Command = new Command("doctor")
  .description("show which backend, optional packages, threads and memory hsdemix has here")
  .option("--json", "print JSON")
  .addHelpText("after", "\nExample:\n  hsdemix doctor --json")
  .action(({ json }: { json?: boolean }): void => {
    const health = doctor();
    console.log(json ? JSON.stringify(health, null, 2) : describe(health));
  });
