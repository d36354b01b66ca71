import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { KEYS } from "../../../src/batch/file/keys.js";
import { readPipeline } from "../../../src/batch/file/read.js";
import { InputError } from "../../../src/common/errors.js";
import { kebabCase, SETTINGS } from "../../../src/run/settings.js";
import { ROOT, run, scratchFolders } from "../../support/environment.js";

const scratch = scratchFolders();
const LIBRARY = "wavelength,red metal/old,tile\n400,0.1,0.2\n500,0.2,0.3\n600,0.4,0.3\n700,0.5,0.1\n";
const BASE = "scenes: inbox/*.hdr\ntargets: { roof: library.csv#red metal }\nout: layers\n";

function pipelineWith(content: string | Uint8Array) {
  const folder = join(scratch(), "site #2 [a=b]");
  mkdirSync(folder);
  for (const name of ["library.csv", "cloud.tif", "a=b.csv"]) writeFileSync(join(folder, name), LIBRARY);
  writeFileSync(join(folder, "p.yaml"), content);
  return { folder, read: () => readPipeline(join(folder, "p.yaml")) };
}

test("version 1 reads as it always has, with paths from the file", async () => {
  const { folder, read } = pipelineWith(readFileSync(join(ROOT, "test/fixtures/batch/pipeline-v1.yaml")));
  expect(await read()).toEqual({
    file: join(folder, "p.yaml"),
    scenes: ["inbox/*.hdr", "!inbox/test_*"],
    targets: { roof: `${folder}/library.csv#red metal/old` },
    out: join(folder, "layers"),
    settings: {
      falseAlarmRate: 0.0001,
      write: ["coefficients", "background"],
      reject: [`${folder}/library.csv#tile`],
      mask: join(folder, "cloud.tif"),
      threads: 4,
    },
    model: join(folder, "spring.model"),
    concurrency: 2,
    settleSeconds: 300,
    lockSeconds: 120,
    attempts: 5,
    summary: join(folder, "last.json"),
    metrics: join(folder, "hsdemix.prom"),
  });
});

test("a file from Notepad reads as a clean one", async () => {
  const { read } = pipelineWith(Buffer.from(`\uFEFF${BASE.replaceAll("\n", "\r\n")}`, "utf16le"));
  expect(await read()).toMatchObject({ scenes: ["inbox/*.hdr"], model: null, settleSeconds: 60 });
});

test("targets in a list are named as on the command line", async () => {
  const list = '["library.csv#red metal", "x=library.csv", "a=b.csv", "pixels:1,2;3,4"]';
  const { folder, read } = pipelineWith(`scenes: a.hdr\nout: o\ntargets: ${list}`);
  expect((await read()).targets).toEqual({
    "red metal": `${folder}/library.csv#red metal`,
    x: `${folder}/library.csv`,
    "a=b": `${folder}/a=b.csv`,
    target: "pixels:1,2;3,4",
  });
});

test("rx needs no target", async () => {
  expect((await pipelineWith("scenes: a.hdr\nout: o\nmethod: rx").read()).targets).toEqual({});
});

test.each([
  [`${BASE}treshold: 3`, /line 4: there is no key "treshold". Did you mean "threshold"\?/],
  [`${BASE}falseAlarmRate: 0.1`, /line 4: .*Did you mean "false-alarm-rate"\?/],
  [BASE.replace("out:", "output:"), /"out" is missing[\s\S]*line 3: .*Did you mean "out"\?/],
  [`${BASE}preset: robsut`, /line 4: preset: expected one of .*Did you mean "robust"\?/],
  [`${BASE}lambda: -1\nthreads: many`, /line 4: lambda: expected a number above 0, got -1.\n.*line 5: threads: /],
  [`${BASE}lambda:`, /line 4: lambda: .*got nothing/],
  [`${BASE}threshold: 1\nfalse-alarm-rate: 0.1`, /line 5: false-alarm-rate: .*not both/],
  [`${BASE}method: ace\nlambda: 1`, /line 5: lambda does not apply to method ace/],
  [BASE.replace("red metal", "red metl"), /line 2: targets: .*no spectrum matches .*"red metal\/old"/],
  [`${BASE}out: other`, /line 4: this key is given twice/],
  [`${BASE}mask: fog.tif`, /line 4: mask: .*fog.tif: there is no such file/],
  [`${BASE}version: 2\nnew-key: 1`, /^[^\n]*line 4: version: .*Upgrade hsdemix.$/],
  [`${BASE}---\n${BASE}`, /line 4: a second document/],
  [BASE.replace("inbox/", ""), /line 1: .*in quotes/],
  [
    "scenes: a\nout: o\ntargets:\n  a: library.csv\n  b: gone.csv#x",
    /line 5: targets: .*gone.csv: there is no such file/,
  ],
  [
    "scenes: a\nout: o\ntargets:\n  roof: library.csv #red metal",
    /line 4: targets: YAML reads " #red metal" as a comment/,
  ],
  ["scenes: a\nout: o\ntargets: { roof: pixels:1,2;3,4 }", /line 3: targets: .*in quotes/],
  ["scenes: a\nout: o\ncampaign: true\ntargets:\n  roof: pixels:1,2", /line 5: targets: pixels: are of one scene/],
  ["scenes: a\nout: o\ntargets: [library.csv, library.csv]", /two are named "library"/],
  ["scenes: a\nout: o", /there are no "targets"/],
  ["out: o", /"scenes" is missing/],
  [`${BASE}site-distance: 5`, /line 4: site-distance: only a campaign/],
  ["scenes:\n\t- a", /line 2: Tabs/],
  [`${BASE}threads: https://ops:hunter2@localhost/x`, /ops:\*\*\*@localhost/],
])("refuses %j", async (text, message) => {
  const error = await pipelineWith(text)
    .read()
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(/p\.yaml, line \d+: /);
  expect(error.message).toMatch(message);
});

describe("the JSON Schema", () => {
  const schema = JSON.parse(readFileSync(join(ROOT, "pipelines/pipeline.schema.json"), "utf8"));
  const validate = new Ajv({ strict: true }).compile(schema);

  test("is current: if not, see scripts/pipeline-schema.mjs", () => {
    expect(schema).toEqual(JSON.parse(run(process.execPath, [join(ROOT, "scripts/pipeline-schema.mjs")])));
    expect(Object.keys(schema.properties)).toEqual(expect.arrayContaining(Object.keys(SETTINGS).map(kebabCase)));
  });

  test("accepts and refuses what the reader does", () => {
    expect(validate(parse(readFileSync(join(ROOT, "test/fixtures/batch/pipeline-v1.yaml"), "utf8")))).toBe(true);
    for (const line of ["treshold: 1", "lambda: 0", "write: all", "tile: 5", "version: 2"]) {
      expect(validate(parse(BASE + line)), line).toBe(false);
    }
  });
});

test("the manual lists every key of the batch's own", () => {
  const manual = readFileSync(join(ROOT, "docs/batch.md"), "utf8");
  const own = [...KEYS.keys()].filter((key) => !Object.keys(SETTINGS).map(kebabCase).includes(key));
  expect(own.filter((key) => !manual.includes(`| \`${key}\` `))).toEqual([]);
});

describe("a pipeline that was pasted from a page", () => {
  const CLEAN = 'scenes:\n  - "*.hdr"\ntargets: { roof: library.csv#tile } # one\nout: layers\n';
  const read = async (text) => {
    const { scenes, targets, out } = await pipelineWith(text).read();
    return [scenes, targets.roof.split("/").at(-1), out.split("/").at(-1)];
  };

  test.each(
    Object.entries({
      "no-break spaces": CLEAN.replaceAll(" ", "\u00a0"),
      "narrow and invisible ones": `\u200b${CLEAN.replaceAll(": ", "\u202f:\u2009").replaceAll("\n", "\u00a0\n")}`,
      "a Markdown fence": `\`\`\`yaml\n${CLEAN}\`\`\`\n`,
      "half a fence": `${CLEAN}~~~`,
      "curly quotes": CLEAN.replace('"*.hdr"', "“*.hdr”"),
    }),
  )("is read with %s", async (_, text) => expect(await read(text)).toEqual([["*.hdr"], "library.csv#tile", "layers"]));

  test("keeps its lines' numbers, and is refused if it has words outside the fence", async () => {
    await expect(read(`\`\`\`\n${CLEAN}thread: 2\n\`\`\``)).rejects.toThrow(/line 6: there is no key/);
    await expect(read(`Try this:\n\`\`\`\n${CLEAN}\`\`\``)).rejects.toThrow(
      /line 1: this is outside the Markdown fence/,
    );
  });
});
