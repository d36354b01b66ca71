import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, describe } from "vitest";

export const ROOT = resolve(import.meta.dirname, "../..");
export const CLI = join(ROOT, "dist/cli.js");
export const PYTHON = process.env.HSDEMIX_PYTHON ?? "python3";
/** The system's own, which is the one that has QGIS. */
export const QGIS_PYTHON = process.env.HSDEMIX_QGIS_PYTHON ?? "/usr/bin/python3";
/** A built copy of the release, which .ci/build-release.sh makes. */
export const RELEASE = process.env.HSDEMIX_RELEASE && resolve(process.env.HSDEMIX_RELEASE);

export const shared = (...parts) => join(ROOT, "../shared", ...parts);

const runs = (command, ...args) => spawnSync(command, args, { stdio: "ignore" }).status === 0;

function resolves(name) {
  try {
    return Boolean(createRequire(import.meta.url).resolve(name));
  } catch {
    return false;
  }
}

const PRESENT = {
  shared: () => existsSync(shared("scenes")),
  release: () => Boolean(RELEASE) && existsSync(join(RELEASE, "dist/cli.js")),
  gdal: () => runs("gdalinfo", "--version"),
  python: () =>
    runs(
      PYTHON,
      "-c",
      "from importlib.util import find_spec as f; assert all(map(f, 'numpy scipy sklearn rasterio rio_cogeo spectral h5py openpyxl pystac'.split()))",
    ),
  qgis: () => runs(QGIS_PYTHON, "-c", "from importlib.util import find_spec as f; assert f('qgis')"),
  redis: () => runs("redis-server", "--version"),
  seaweedfs: () => runs("weed", "version"),
  openssl: () => runs("openssl", "version"),
  chromium: () => runs("chromium", "--version"),
  "gdal-async": () => resolves("gdal-async"),
  "tfjs-node": () => resolves("@tensorflow/tfjs-node"),
};

/** A suite that needs optional parts. Without them it is skipped, saying why; under .ci/run it fails. */
export function describeWith(needs: (keyof typeof PRESENT)[], name: string, body: () => void) {
  const absent = needs.filter((need) => !PRESENT[need]());
  if (absent.length === 0) return describe(name, body);
  if (process.env.HSDEMIX_NO_SKIP) throw new Error(`"${name}" needs ${absent.join(", ")}`);
  return describe(name, (test) => test.skip(`skipped: needs ${absent.join(", ")}`, () => {}));
}

/** Call at the top of a file or suite. Each call of the result gives a new folder, removed afterwards. */
export function scratchFolders() {
  const root = mkdtempSync(join(tmpdir(), "hsdemix-test-"));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return () => mkdtempSync(join(root, "t"));
}

/** Runs the built command. */
export function hsdemix(args: string[], options = {}) {
  return spawnSync(process.execPath, [CLI, ...args], { encoding: "utf8", maxBuffer: 2 ** 28, ...options });
}

/** Runs another program, which must succeed, and returns what it printed. */
export function run(command: string, args: string[], options = {}) {
  return execFileSync(command, args, { encoding: "utf8", maxBuffer: 2 ** 28, stdio: "pipe", ...options });
}

/** Runs Python source, with `args` in sys.argv[1:]. */
export function python(source: string, ...args: string[]) {
  return run(PYTHON, ["-B", "-W", "ignore", "-c", source, ...args]);
}
