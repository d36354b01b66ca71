import { Command, InvalidArgumentError } from "commander";
import { BATCH_DESCRIBERS } from "../../batch/describe.js";
import { checkSettings } from "../../run/settings.js";
import { describeAny } from "../../tools/describe/describe.js";
import type { DescribeOptions } from "../../tools/info.js";
import { addSettings } from "../flags.js";
import { infoJson } from "../info-json.js";
import { infoText } from "../info-text.js";

function parsePixel(text: string): [row: number, column: number] {
  const match = /^ *(\d+) *, *(\d+) *$/.exec(text);
  if (!match) throw new InvalidArgumentError("Expected ROW,COL counted from 0, such as 120,45.");
  return [Number(match[1]), Number(match[2])];
}

export const command: Command = new Command("info")
  .description("describe a scene, spectra, or any other file that a command takes")
  .argument("<FILE>", "a scene (a path or a URL), spectra, a vector, a mask, a pipeline file, a run's folder, ...")
  .option("--json", "print JSON")
  .option("--pixel <ROW,COL>", "also print this pixel's stored values, counting from 0", parsePixel)
  .addHelpText("after", "\nExample:\n  hsdemix info line.hdr --pixel 120,45")
  .action(async (path: string, { json, pixel, ...settings }: DescribeOptions & { json?: boolean }): Promise<void> => {
    const onWarning = (warning: string): void => console.error(`warning: ${warning}`);
    const description = await describeAny(path, { ...checkSettings(settings), pixel, onWarning }, BATCH_DESCRIBERS);
    console.log(json ? JSON.stringify(infoJson(description)) : infoText(description));
  });

addSettings(command, ["nodata", "wavelengths", "glt", "variable", "reader"]);
