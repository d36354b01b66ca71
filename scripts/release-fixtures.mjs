// @ts-check
// Has a release write each thing that it stores, from simulated scenes, for test/release/stored.test.ts.
//
//     node scripts/release-fixtures.mjs BUILT_RELEASE test/fixtures/release-VERSION
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const [release, destination] = process.argv.slice(2).map((path) => resolve(path));
const work = mkdtempSync(join(tmpdir(), "hsdemix-fixtures-"));
/** @type {(name: string) => string[]} */
const preload = (name) => ["--require", resolve(import.meta.dirname, "../test/support", name)];

/** @type {(command: string, isKilled?: boolean) => void} */
function hsdemix(command, isKilled = false) {
  // A GeoPackage alone would be larger than a whole run.
  const env = { ...process.env, HIDE_GDAL_ASYNC: "1" };
  const preloads = [...preload("hide-gdal-async.cjs"), ...(isKilled ? preload("kill-after-survey.cjs") : [])];
  const args = [...preloads, join(release, "dist/cli.js"), ...command.split(" ")];
  const { status, signal, stderr } = spawnSync(process.execPath, args, { cwd: work, env, encoding: "utf8" });
  if (isKilled ? signal !== "SIGKILL" : status !== 0) throw new Error(`${command}: ${stderr}`);
}

/** @type {(name: string, lines: string, isKilled?: boolean) => void} */
function runPipeline(name, lines, isKilled = false) {
  writeFileSync(join(work, `${name}.yaml`), `${lines}\nout: ${name}\nthreads: 1\n`);
  hsdemix(`run ${name}.yaml`, isKilled);
}

for (const [seed, name] of ["a", "b"].entries()) {
  hsdemix(`sample sample --size 40x40 --bands 8 --seed ${seed + 1}`);
  for (const ending of ["hdr", "img"])
    cpSync(join(work, `sample/scene.${ending}`), join(work, `inbox/${name}.${ending}`));
}
cpSync(join(work, "sample/targets.csv"), join(work, "targets.csv"));
rmSync(join(work, "sample"), { recursive: true });

const TWO_TARGETS = "scenes: inbox/a.hdr\ntargets: [targets.csv#tarp, targets.csv#kaolinite]";
hsdemix("dictionary --target targets.csv#tarp --out tarp.json");
runPipeline("batch", TWO_TARGETS);
runPipeline("campaign", "scenes: inbox/*.hdr\ntargets: [targets.csv#tarp]\ncampaign: true");

runPipeline("stopped", TWO_TARGETS, true);
// The dead run's lock and work folder name this machine.
for (const litter of ["stopped/a", "stopped/.hsdemix/locks"]) rmSync(join(work, litter), { recursive: true });

for (const name of readdirSync(work, { recursive: true, encoding: "utf8" })) {
  if (!/\.(json|html)$/.test(name)) continue;
  writeFileSync(join(work, name), readFileSync(join(work, name), "utf8").replaceAll(work, "/data"));
}
rmSync(destination, { recursive: true, force: true });
cpSync(work, destination, { recursive: true });
rmSync(work, { recursive: true });
