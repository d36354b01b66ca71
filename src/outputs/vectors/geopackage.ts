import { type ChildProcess, execFile } from "node:child_process";
import { rmSync, statfsSync, statSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../common/package.js";
import type { TargetProducts } from "../target.js";

export interface Conversion {
  readonly geojson: string;
  readonly geopackage: string;
  /** Whether the coordinates are pixels, which GeoJSON has no way to say. */
  readonly inPixels: boolean;
}

/** GDAL's message for a full disk often names no cause. */
function lacksRoomFor({ geojson }: Conversion): boolean {
  const { bavail, bsize } = statfsSync(geojson);
  return bavail * bsize < 2 ** 20 + statSync(geojson).size;
}

/**
 * Has gdal-async turn GeoJSON into GeoPackage. Loading it takes longer than writing all the layers and 60 MB, so it
 * loads in a process of its own, from the moment that this is made.
 */
export class GeoPackager {
  private child: ChildProcess | undefined;
  /** For each conversion null or why it failed; or why the whole process did. */
  private readonly reply: Promise<(string | null)[] | string>;

  constructor(signal?: AbortSignal) {
    this.reply = new Promise((resolve) => {
      const script = packagePath("dist/outputs/vectors/geopackage-process.js");
      this.child = execFile(process.execPath, [script], { signal }, (error, stdout, stderr) => {
        // The reply is the last line, whatever a preloaded module may have printed.
        resolve(
          error
            ? stderr.trim().split("\n")[0] || error.message
            : JSON.parse(stdout.slice(stdout.lastIndexOf("\n") + 1)),
        );
      });
      // Its exit tells why, if it has stopped listening.
      this.child.stdin?.on("error", () => {});
    });
  }

  /** Gives each target's detections a GeoPackage. A failure is a warning, unless the disk is full. Call this once. */
  async addTo(targets: readonly TargetProducts[], folder: string, inPixels: boolean): Promise<TargetProducts[]> {
    const names = targets.map(({ files }) => files.detections.replace(/geojson$/, "gpkg"));
    const conversions = targets.map(
      ({ files }, i): Conversion => ({
        geojson: join(folder, files.detections),
        geopackage: join(folder, names[i]),
        inPixels,
      }),
    );
    this.child?.stdin?.end(JSON.stringify(conversions));
    const reply = await this.reply;
    return targets.map((target, i) => {
      const failure = typeof reply === "string" ? reply : reply[i];
      if (failure === null) return { ...target, files: { ...target.files, geopackage: names[i] } };
      if (lacksRoomFor(conversions[i])) {
        throw Object.assign(new Error(`ENOSPC: no space left on device, writing ${names[i]}`), { code: "ENOSPC" });
      }
      for (const ending of ["", "-journal"]) rmSync(join(folder, names[i] + ending), { force: true });
      return { ...target, warnings: [...target.warnings, `${names[i]} was not written: ${failure}`] };
    });
  }

  async stop(): Promise<void> {
    this.child?.kill();
    await this.reply;
  }
}
