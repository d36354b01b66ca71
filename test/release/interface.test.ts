// A script or a program that was written against the release must find all that it used.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWith, RELEASE, ROOT, run, scratchFolders } from "../support/environment.js";
import { runAsRelease, runRelease } from "../support/release.js";

/** Each flag's spellings, with "<>" if it takes a value. */
const flagsIn = (help) =>
  [...help.matchAll(/^ {2}((?:-\w, )?--[\w-]+)( <)?/gm)].map(([, flag, value]) => flag + (value ? " <>" : ""));
const requiredArguments = (help) => help.split("\n")[0].split("<").length - 1;

/** Where a JSON Schema refuses what the old one allowed. It may allow more. */
function narrowed(old, now, path = "") {
  // What stands beside the choices holds for each of them.
  const choicesOf = (schema) => {
    const { anyOf, oneOf, ...common } = schema ?? {};
    const joined = (choice) => ({
      ...common,
      ...choice,
      properties: { ...choice.properties, ...common.properties },
      required: [...(common.required ?? []), ...(choice.required ?? [])],
    });
    return (anyOf ?? oneOf)?.map(joined) ?? [schema];
  };
  if (choicesOf(old).length > 1 || choicesOf(now).length > 1) {
    return choicesOf(old).flatMap((choice) => {
      const faults = choicesOf(now).map((other) => narrowed(choice, other, path));
      return faults.reduce((fewest, other) => (other.length < fewest.length ? other : fewest));
    });
  }
  if (now === undefined) return [path];
  if (typeof old !== "object" || typeof now !== "object") return now === old || old === false ? [] : [path];
  const allowed = ({ enum: values, const: value }) => values ?? (value === undefined ? undefined : [value]);
  const isKept = [
    !now.type || [old.type].flat().every((type) => [now.type].flat().includes(type)),
    !allowed(now) || allowed(old)?.every((value) => allowed(now).includes(value)),
    (now.required ?? []).every((key) => old.required?.includes(key)),
    ["minimum", "exclusiveMinimum"].every((key) => !(key in now) || now[key] <= old[key]),
    ["maximum", "exclusiveMaximum"].every((key) => !(key in now) || now[key] >= old[key]),
  ].every(Boolean);
  return [
    ...(isKept ? [] : [path]),
    ...(old.items && now.items ? narrowed(old.items, now.items, `${path}[]`) : []),
    ...Object.keys(old.properties ?? {}).flatMap((key) => narrowed(old.properties[key], now.properties?.[key], key)),
  ];
}

/** `Lost` gives the paths of the keys that a type no longer has, which assignment alone misses for optional ones. */
const PRELUDE = `
import type * as Old from "release";
import type * as New from "hsdemix";
type Named<T> = keyof { [K in keyof T as string extends K ? never : K]: 0 } & string;
type Keys<T> = T extends unknown ? keyof T : never;
type At<T, K> = T extends unknown ? (K extends keyof T ? NonNullable<T[K]> : never) : never;
type Leaf = string | number | boolean | undefined | null | Function | AbortSignal | ArrayBufferView;
type Lost<A, B, Path extends string> = A extends Leaf ? never
  : A extends readonly (infer Item)[] ? Lost<Item, At<B, number>, Path>
  : | { [K in Named<A> & keyof A]-?: K extends Keys<B> ? Lost<A[K], At<B, K>, \`\${Path}.\${K}\`> : \`\${Path}.\${K}\` }[Named<A> & keyof A]
    | (string extends keyof A ? Lost<At<A, string>, At<B, string>, \`\${Path}.*\`> : never);
// A result may gain words, such as a new method's name, and loses an index signature when its keys get types.
type Loose<T> = T extends string ? string : T extends Leaf ? T : unknown extends T ? unknown
  : string extends keyof T ? (unknown extends T[keyof T] ? { [K in Named<T> & keyof T]?: Loose<T[K]> } & object : { [K in keyof T]: Loose<T[K]> })
  : { [K in keyof T]: Loose<T[K]> };
type Given<F> = F extends (...given: infer List) => unknown
  ? { [I in keyof List]: List[I] extends Leaf ? List[I] : Omit<NonNullable<List[I]>, "onEvent" | "onProgress"> } : never;
type None<T extends never> = T;
`;

describeWith(["release"], "this tree keeps the release's", () => {
  const newFolder = scratchFolders();

  test("commands, with their arguments and flags", async () => {
    const helpOf = (...words) => Promise.all([runRelease, runAsRelease].map((run) => run([...words, "--help"])));
    const [{ stdout }] = await helpOf();
    const commands = [...stdout.matchAll(/^ {2}(\w+) \[options\]/gm)].map(([, name]) => [name]);
    expect(commands).toHaveLength(10);
    for (const command of [[], ...commands]) {
      const [old, now] = (await helpOf(...command)).map(({ stdout }) => stdout);
      expect(now).toContain(`Usage: ${["hsdemix", ...command].join(" ")} [options]`);
      expect(flagsIn(now), String(command)).toEqual(expect.arrayContaining(flagsIn(old)));
      expect(requiredArguments(now), String(command)).toBeLessThanOrEqual(requiredArguments(old));
    }
  });

  test("pipeline keys, and the values that they take", () => {
    const [old, now] = [RELEASE, ROOT].map((root) =>
      JSON.parse(readFileSync(join(root, "pipelines/pipeline.schema.json"), "utf8")),
    );
    expect(narrowed(old, now)).toEqual([]);
    const { lambda, ...others } = now.properties;
    const lessened = { ...now, properties: { ...others, preset: { ...others.preset, enum: ["adaptive"] } } };
    expect(narrowed(old, lessened)).toEqual(["preset", "lambda"]);
  });

  function newProject() {
    const folder = newFolder();
    mkdirSync(join(folder, "node_modules"));
    const links = { hsdemix: ROOT, release: RELEASE, "@types": join(ROOT, "node_modules/@types") };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(folder, "node_modules", name));
    return folder;
  }

  function exportsOf(name, cwd) {
    const program = `console.log(JSON.stringify(Object.entries(await import("${name}")).map(([k, v]) => [k, typeof v])))`;
    return Object.fromEntries(JSON.parse(run(process.execPath, ["--input-type=module", "-e", program], { cwd })));
  }

  test("exports", () => {
    const project = newProject();
    expect(exportsOf("hsdemix", project)).toMatchObject(exportsOf("release", project));
  });

  test("types: its program compiles, each function takes what it took, and no type has lost a key", () => {
    const project = newProject();
    const functions = Object.keys(exportsOf("release", project)).filter((name) => name !== "InputError");
    const declarations = readFileSync(join(RELEASE, "dist/index.d.ts"), "utf8");
    const types = [...declarations.matchAll(/^export type \{(.*?)\}/gms)].flatMap(([, list]) => list.match(/\w+/g));
    expect([functions.length, types.length]).toEqual([11, 26]);
    const checks = [
      ...types.map((name) => `export type Kept${name} = None<Lost<Old.${name}, New.${name}, "${name}">>;`),
      ...functions.map(
        (name) => `export async function ${name}(now: typeof New.${name}, given: Given<typeof Old.${name}>) {
          const result: Loose<Awaited<ReturnType<typeof Old.${name}>>> = await now(...given);
        }`,
      ),
      "// @ts-expect-error The check must see a key that is lost deep inside.",
      'export type Seen = None<Lost<Old.RunRecord, Omit<New.RunRecord, "settings"> & { settings: { preset: 1 } }, "">>;',
    ];
    writeFileSync(join(project, "checks.mts"), PRELUDE + checks.join("\n"));
    cpSync(join(RELEASE, ".ci/consumer.mts"), join(project, "consumer.mts"));
    // TypeScript takes two packages of one name and version for the same package, unless it is given their files.
    const paths = { release: [join(RELEASE, "dist/index.d.ts")] };
    const compilerOptions = {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      module: "nodenext",
      types: ["node"],
      paths,
    };
    writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*.mts"] }));
    const { stdout, status } = spawnSync(join(ROOT, "node_modules/.bin/tsc"), { cwd: project, encoding: "utf8" });
    expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
  });
});
