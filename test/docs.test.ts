// Runs what the docs show, as they show it.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { LIMITS } from "../src/common/limits.js";
import { CLI, describeWith, hsdemix, PYTHON, ROOT, run, scratchFolders } from "./support/environment.js";

const newFolder = scratchFolders();
const read = (...parts) => readFileSync(join(...parts), "utf8");
const recordIn = (...parts) => JSON.parse(read(...parts, "run.json"));

function blocks(page, language) {
  return [...read(ROOT, page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map((match) => match[1]);
}

const commandsOf = (page) => blocks(page, "sh").flatMap((block) => block.trim().split("\n"));

/** An empty project in which hsdemix is installed, and a shell in it. */
function newProject() {
  const folder = newFolder();
  const bin = join(folder, "node_modules/.bin");
  mkdirSync(bin, { recursive: true });
  symlinkSync(CLI, join(bin, "hsdemix"));
  symlinkSync(ROOT, join(folder, "node_modules/hsdemix"));
  const env = { ...process.env, PATH: [bin, dirname(process.execPath), process.env.PATH].join(delimiter) };
  return { folder, shell: (command) => run("sh", ["-c", command], { cwd: folder, env }) };
}

/** A project with the files that the docs call line.hdr and library.csv. */
function projectWithScene() {
  const project = newProject();
  const { folder } = project;
  hsdemix(["sample", folder, "--size", "60x80", "--bands", "30"]);
  const names = { "scene.hdr": "line.hdr", "scene.img": "line.img", "targets.csv": "library.csv" };
  for (const [from, to] of Object.entries(names)) renameSync(join(folder, from), join(folder, to));
  return project;
}

describe("the README", () => {
  const commands = commandsOf("README.md");
  let project: ReturnType<typeof newProject>;
  beforeAll(() => {
    project = projectWithScene();
  });

  test("opens with the two commands that .ci/run runs", () => {
    expect(commands.filter((line) => !line.startsWith("hsdemix "))).toEqual(["npm ci && npm run demo", "npm test"]);
  });

  test("its demo finds the kaolinite, and makes the page that it says to open", () => {
    const { folder, shell } = newProject();
    symlinkSync(join(ROOT, "dist"), join(folder, "dist"));
    shell(JSON.parse(read(ROOT, "package.json")).scripts.demo);
    const report = /open `(.*?)`/.exec(read(ROOT, "README.md"))[1];
    expect(existsSync(join(folder, report))).toBe(true);
    const { targets, warnings } = recordIn(folder, dirname(report));
    expect(warnings).toEqual([]);
    // Of eight planted.
    expect(targets.kaolinite.detections).toBeGreaterThanOrEqual(6);
    expect(targets.kaolinite.detections).toBeLessThanOrEqual(8);
  });

  test("its commands run", () => {
    for (const line of commands) if (/^hsdemix (?!.*tfjs)/.test(line)) project.shell(line);
    expect(recordIn(project.folder, "layers").targets.clay.detections).toBeGreaterThan(0);
  });

  describeWith(["tfjs-node"], "with TensorFlow", () => {
    test("its command runs", () => {
      project.shell(commands.find((line) => line.includes("tfjs")));
      expect(recordIn(project.folder, "layers-apg")).toMatchObject({ backend: "tfjs", settings: { solver: "apg" } });
    });

    test("its streams run", () => {
      const program = blocks("README.md", "js").find((block) => block.includes("readTiles"));
      writeFileSync(join(project.folder, "streams.mjs"), program);
      project.shell("node streams.mjs");
      expect(readdirSync(join(project.folder, "stitched"))).toContain("clay.abundance.tif");
    });
  });
});

test.each([
  ["README.md", /^[1-9]\d* detections$/m],
  ["docs/library.md", /^[1-9]\d* tarp\.score\.tif$/m],
])("the program in %s runs", (page, printed) => {
  const { folder, shell } = projectWithScene();
  writeFileSync(join(folder, "program.mjs"), blocks(page, "js")[0]);
  expect(shell("node program.mjs")).toMatch(printed);
});

test("the programs in docs/streams.md run", () => {
  const { folder, shell } = projectWithScene();
  for (const [i, program] of blocks("docs/streams.md", "js").entries())
    writeFileSync(join(folder, `${i}.mjs`), program);
  shell("node 0.mjs");
  expect(readdirSync(join(folder, "layers-stitched"))).toContain("clay.score.tif");
  expect(shell("node 1.mjs")).toMatch(/^0 [1-9]\d*$/m);
});

describeWith(["python"], "from Python", () => {
  test("the program in docs/library.md runs", () => {
    const { folder, shell } = projectWithScene();
    writeFileSync(join(folder, "program.py"), blocks("docs/library.md", "python")[0]);
    expect(shell(`"${PYTHON}" program.py`)).toMatch(/^1 [a-z]+ -?\d+\.\d+ -?\d+\.\d+$/m);
  });
});

test("the walkthrough runs, finds the tarps each way, and names files that are there", { timeout: 400_000 }, () => {
  const page = "docs/walkthrough.md";
  const { folder, shell } = newProject();
  writeFileSync(join(folder, "nightly.yaml"), blocks(page, "yaml")[0]);
  for (const line of commandsOf(page)) {
    // Stands in for the analyst, who marks the best three.
    if (line.startsWith("hsdemix review")) {
      const list = JSON.parse(read(folder, "layers/tarp.detections.geojson"));
      for (const { properties } of list.features.slice(0, 3)) properties.review = "true";
      writeFileSync(join(folder, "scene.review.geojson"), JSON.stringify(list));
    }
    shell(line);
  }
  expect(read(folder, "crew.gpx").match(/<wpt /g)).toHaveLength(3);

  const planted = JSON.parse(read(folder, "demo/truth.geojson"))
    .features.map(({ properties }) => properties)
    .filter(({ material }) => material === "tarp");
  const covers = ({ row, column, side }, { peak_row, peak_column }) =>
    [peak_row - row, peak_column - column].every((offset) => offset >= 0 && offset < side);
  for (const out of ["layers", "taught", "from-pixels", "from-marks", "nightly/scene"]) {
    const best = JSON.parse(read(folder, out, "tarp.detections.geojson")).features.slice(0, 5);
    expect(
      best.filter(({ properties }) => planted.some((plant) => covers(plant, properties))),
      out,
    ).toHaveLength(5);
  }
  const named = read(ROOT, page).match(/(?<=`)tarp\.[a-z.]+(?=`)/g);
  expect(readdirSync(join(folder, "layers"))).toEqual(expect.arrayContaining(named));
});

test("the page on limits has each limit's figure", () => {
  const rows = read(ROOT, "docs/limits.md").split("## Reduced")[0];
  for (const [name, most] of Object.entries(LIMITS)) {
    const figure = name.endsWith("Bytes") ? `${most / 2 ** 20} MB` : most.toLocaleString("en");
    const subject = { headerBytes: "a header", libraryBytes: "a file of spectra" }[name] ?? name;
    expect(rows).toMatch(new RegExp(`\\| ${subject}[^|]*\\| ${figure} `));
  }
});
