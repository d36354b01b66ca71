// Runs the release beside this tree, and lists what this tree has moved. It may add files, keys and columns.
import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { parse } from "csv-parse/sync";
import { fromArrayBuffer } from "geotiff";
import sqlite from "node-sqlite3-wasm";
import { CLI, hsdemix, RELEASE } from "./environment.js";

/** Sums in another order round otherwise in float32, which moves a score by up to half of this. */
const TOLERANCE = 2e-4;
/** No rounding excuses a change of place. */
const PLACE = { tolerance: 1e-9, path: /coordinates|bbox|georeference|transform|position|itude|map_[xy]/ };
/** These tell when a run was made, and by which version. */
const OF_THE_RUN = ["created", "datetime", "temporal", "started", "seconds", "runtime", "description"];

let detectHelp: string;

/** The settings that turn off what has become the default since the release, for a run with these flags. */
export function settingsOfRelease(flags: string[] = []) {
  detectHelp ??= hsdemix(["detect", "--help"]).stdout;
  const has = (flag) => new RegExp(`^ +${flag} `, "m").test(detectHelp);
  return {
    ...(has("--no-verify") && { verify: false }),
    ...(has("--correct") && { correct: "none" }),
    ...(has("--start") && flags.includes("apg") && { start: "cold" }),
  };
}

const flagsOf = (settings) =>
  Object.entries(settings).flatMap(([key, value]) => (value === false ? [`--no-${key}`] : [`--${key}`, value]));

async function start(cli, args, cwd) {
  const ended = await promisify(execFile)(process.execPath, [cli, ...args], { cwd }).catch((error) => error);
  return { status: ended instanceof Error ? (ended.code ?? ended.signal) : 0, ...ended };
}

export const runRelease = (args, cwd?) => start(join(RELEASE, "dist/cli.js"), args, cwd);

export const runAsRelease = (args, cwd?) =>
  start(CLI, args[0] === "detect" ? [...args, ...flagsOf(settingsOfRelease(args))] : args, cwd);

const isNear = (old, now, tolerance) =>
  Object.is(old, now) || Math.abs(old - now) <= tolerance * Math.max(1, Math.abs(old));

/** Where `now` lacks or has changed something of `old`. Objects may gain keys, and lists of text may gain items. */
export function moved(old, now, path = "", tolerance = TOLERANCE): string[] {
  const differs = () => [`${path}: ${JSON.stringify(old)?.slice(0, 300)} became ${JSON.stringify(now)?.slice(0, 300)}`];
  if (typeof old === "number")
    return typeof now === "number" && isNear(old, now, PLACE.path.test(path) ? PLACE.tolerance : tolerance)
      ? []
      : differs();
  if (old === null || typeof old !== "object") return old === now ? [] : differs();
  if (now === null || typeof now !== "object" || Array.isArray(old) !== Array.isArray(now)) return differs();
  if (Array.isArray(old) && /\.(files|products|warnings|notes)$/.test(path))
    return old.filter((item) => !now.includes(item)).map((item) => `${path}: lost ${JSON.stringify(item)}`);
  // A campaign's model may gain keys, and so another size and fingerprint.
  if (old.path?.endsWith?.(".model")) return moved(old.path, now.path, `${path}.path`);
  if (Array.isArray(old) && old.length !== now.length) return [`${path}: ${old.length} items became ${now.length}`];
  return Object.keys(old).flatMap((key) => {
    const varies = OF_THE_RUN.includes(key) || (key === "version" && typeof old[key] === "string");
    return varies && key in now ? [] : moved(old[key], now[key], `${path}.${key}`, tolerance);
  });
}

/** New columns may only follow the old ones. */
function movedRows(old, now, path) {
  const columns = Object.keys(old[0] ?? {});
  const leading = Object.keys(now[0] ?? {}).slice(0, columns.length);
  return [...moved(columns, leading, `${path} columns`), ...moved(old, now, path)];
}

/** Read by the geotiff package, so that a fault in our own reader cannot hide one in our writer. */
export async function readLayer(path) {
  const image = await (await fromArrayBuffer(new Uint8Array(readFileSync(path)).buffer)).getImage();
  const tags = ["ModelTransformation", "ModelPixelScale", "ModelTiepoint"];
  const position = await Promise.all(tags.map(async (tag) => [...((await image.fileDirectory.loadValue(tag)) ?? [])]));
  const values = await image.readRasters({ interleave: true });
  const shape = [image.getWidth(), image.getHeight(), image.getSamplesPerPixel(), values.constructor.name];
  return { values, about: { shape, position, keys: image.getGeoKeys(), nodata: image.getGDALNoData() } };
}

export async function movedLayer(oldPath, newPath, name = "", tolerance = TOLERANCE) {
  const [old, now] = await Promise.all([oldPath, newPath].map(readLayer));
  const at = old.values.findIndex((value, i) => !isNear(value, now.values[i], tolerance));
  const values = at < 0 ? [] : [`${name}: sample ${at} was ${old.values[at]} and is ${now.values[at]}`];
  return [...moved(old.about, now.about, name), ...values];
}

function geoPackageRows(path) {
  const database = new sqlite.Database(path, { readOnly: true });
  try {
    const [{ table_name }] = database.all("SELECT table_name FROM gpkg_contents ORDER BY rowid");
    const rows = database.all(`SELECT * FROM "${table_name}"`);
    // The outlines are compared in the GeoJSON.
    return rows.map((row) => Object.fromEntries(Object.entries(row).filter(([, v]) => !(v instanceof Uint8Array))));
  } finally {
    database.close();
  }
}

export function reportData(path) {
  return JSON.parse(/id="report-data"[^>]*>(.*?)<\/script>/s.exec(readFileSync(path, "utf8"))[1]);
}

async function movedFile(folders, name) {
  const paths = folders.map((folder) => join(folder, name));
  if (!existsSync(paths[1])) return [`${name}: it is not written`];
  if (name.endsWith(".tif")) return movedLayer(...paths, name);
  if (name.endsWith(".gpkg")) return movedRows(...paths.map(geoPackageRows), name);
  const [old, now] = folders.map((folder, i) => readFileSync(paths[i], "utf8").replaceAll(folder, "."));
  if (name.endsWith(".json")) return moved(JSON.parse(old), JSON.parse(now), name);
  if (name.endsWith(".csv")) {
    const headings = [old, now].map((text) => parse(text, { bom: true, to: 1 })[0] ?? []);
    const tables = [old, now].map((text) => parse(text, { bom: true, cast: true, columns: true }));
    return [...moved(headings[0], headings[1].slice(0, headings[0].length), name), ...moved(...tables, name)];
  }
  if (name.endsWith(".geojson")) {
    const layers = [old, now].map((text) => JSON.parse(text));
    const rows = layers.map(({ features }) => features.slice(0, 1).map(({ properties }) => properties));
    return [...movedRows(...rows, name), ...moved(...layers, name)];
  }
  // Pages and styles are for the eye, and may change.
  return [];
}

/**
 * The first few differences in each file that the release wrote to `out`. `folders` are where the release and this
 * tree ran. Hidden files are a batch's own state, and no output.
 */
export async function movedInFolder(folders, out) {
  const listed = readdirSync(join(folders[0], out), { recursive: true, encoding: "utf8" });
  const names = listed.filter((name) => name.includes(".") && !name.startsWith("."));
  if (names.length === 0) throw new Error(`The release wrote nothing to ${out}.`);
  const lists = await Promise.all(names.map((name) => movedFile(folders, join(out, name))));
  return lists.flatMap((list) => list.slice(0, 5));
}
