// Joins the modules that the command and its threads load into a few files. Node takes longer to find and link some
// 400 modules than to run a small scene. The library keeps its modules, as they come from the compiler.
import { rmSync } from "node:fs";
import { rollup } from "rollup";

/** Each is replaced by its bundle. */
const ENTRIES = ["cli", "stages/worker-thread"];
/** Two levels down, as `packagePath` expects of the module that it is in. */
const FOLDER = "bundle";
/** Each takes in all that its modules import and that an earlier one has not. */
const CHUNKS = {
  common: ["dist/common/errors.js", "dist/common/package.js", "dist/common/address-space.js"],
  // `doctor` has to run in a broken install, so all that it uses is in `common` and `tasks`, which import no package.
  tasks: ["dist/stages/tasks.js", "dist/engine/budget.js", "dist/raster/formats/envi/open.js"],
  detect: ["dist/cli/commands/detect.js"],
  publish: ["dist/run/publish.js"],
};

export async function bundle() {
  const build = await rollup({
    input: Object.fromEntries(ENTRIES.map((name) => [name, `dist/${name}.js`])),
    external: (name) => !/^(\.|\/|dist\/|[A-Z]:)/.test(name),
    treeshake: false,
  });
  rmSync(`dist/${FOLDER}`, { recursive: true, force: true });
  await build.write({
    dir: "dist",
    chunkFileNames: `${FOLDER}/[name].js`,
    manualChunks: CHUNKS,
    hoistTransitiveImports: false,
  });
  await build.close();
}
