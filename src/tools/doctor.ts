import { createRequire } from "node:module";
import { messageOf } from "../common/errors.js";
import { VERSION } from "../common/package.js";
import { hasPeer, loadPeer } from "../common/peer.js";
import { currentMachine, type Machine, nativeMachines, wasmMachine } from "../compute/kernels/machine.js";
import { loadTensorFlow } from "../compute/tfjs/load.js";
import { defaultMemory, memoryAtHand, processorsAtHand } from "../engine/budget.js";
import { CREDENTIAL_CHAIN } from "../storage/s3/account.js";

export interface PeerHealth {
  readonly name: string;
  /** What it adds. */
  readonly purpose: string;
  /** Broken: installed, but it does not load. */
  readonly status: "ready" | "absent" | "broken";
  readonly version: string | null;
  /** What to do, unless it is ready. */
  readonly advice: string | null;
}

export interface Health {
  /** Of hsdemix. */
  readonly version: string;
  readonly node: string;
  /** Such as "linux-x64". */
  readonly platform: string;
  /** What `backend: "auto"` runs. */
  readonly backend: "native" | "wasm";
  /** "avx512vnni", "avx512", "avx2", "portable" or "simd128". */
  readonly instructions: string;
  /** Every instruction set that runs here, best first. */
  readonly available: readonly string[];
  /** How to get a faster backend, where there is one to get. */
  readonly advice: string | null;
  readonly threads: number;
  /** Bytes: what a run uses unless told, and the most that is safe here. */
  readonly memory: { readonly default: number; readonly available: number };
  readonly peers: readonly PeerHealth[];
}

interface Peer {
  /** Any one of these serves; the last is the usual one. */
  readonly names: readonly string[];
  readonly purpose: string;
  load(): unknown;
}

const PEERS: readonly Peer[] = [
  {
    names: ["gdal-async"],
    purpose: "every other raster format",
    load: () => loadPeer("gdal-async", "--reader gdal"),
  },
  { names: ["@tensorflow/tfjs-node-gpu", "@tensorflow/tfjs-node"], purpose: "--backend tfjs", load: loadTensorFlow },
  {
    names: [CREDENTIAL_CHAIN],
    purpose: "roles and single sign-on for S3",
    load: () => loadPeer(CREDENTIAL_CHAIN, "S3 with a role"),
  },
];

/** Loads the peer, since a package whose install script did not run is there and yet of no use. */
function examine({ names, purpose, load }: Peer): PeerHealth {
  const name = names.find(hasPeer) ?? names[names.length - 1];
  if (!hasPeer(name)) {
    return { name, purpose, status: "absent", version: null, advice: `Add it with: npm install ${name}` };
  }
  try {
    load();
    const { version }: { version: string } = createRequire(import.meta.url)(`${name}/package.json`);
    return { name, purpose, status: "ready", version, advice: null };
  } catch (error) {
    return { name, purpose, status: "broken", version: null, advice: messageOf(error) };
  }
}

function adviceOn({ kind }: Machine): string | null {
  if (kind === "native") return null;
  const chosen = process.env.HSDEMIX_INSTRUCTIONS;
  if (chosen) return `HSDEMIX_INSTRUCTIONS is ${chosen}. Unset it to let the native kernels run.`;
  if (process.platform === "win32") return "The native kernels are faster, and on Windows they run under WSL.";
  return "The native kernels are faster. Install a C compiler, and run: npm rebuild hsdemix";
}

/** What hsdemix would run on here. It loads each optional peer that is installed. */
export function doctor(): Health {
  const best = currentMachine();
  return {
    version: VERSION,
    node: process.versions.node,
    platform: `${process.platform}-${process.arch}`,
    backend: best.kind,
    instructions: best.instructions,
    available: [...nativeMachines(), wasmMachine()].map(({ instructions }) => instructions),
    advice: adviceOn(best),
    threads: processorsAtHand(),
    memory: { default: Math.floor(defaultMemory()), available: Math.floor(memoryAtHand()) },
    peers: PEERS.map(examine),
  };
}
