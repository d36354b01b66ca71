import { Command, CommanderError } from "commander";
import { InputError, messageOf } from "../common/errors.js";
import { VERSION } from "../common/package.js";

/** Loading only the command that runs keeps its start quick. */
const COMMANDS: Readonly<Record<string, () => Promise<{ command: Command }>>> = {
  detect: () => import("./commands/detect.js"),
  identify: () => import("./commands/identify.js"),
  threshold: () => import("./commands/threshold.js"),
  review: () => import("./commands/review.js"),
  export: () => import("./commands/export.js"),
  info: () => import("./commands/info.js"),
  evaluate: () => import("./commands/evaluate.js"),
  dictionary: () => import("./commands/dictionary.js"),
  sweep: () => import("./commands/sweep.js"),
  run: () => import("./commands/run.js"),
  worker: () => import("./commands/worker.js"),
  sample: () => import("./commands/sample.js"),
  doctor: () => import("./commands/doctor.js"),
};

const EXAMPLE = `
Example:
  hsdemix sample demo
  hsdemix detect demo/scene.hdr --target demo/targets.csv#kaolinite --out layers`;

/** A stray argument is nearly always half of a name with a space in it, or a glob that the shell expanded. */
function withAdvice(error: string): string {
  if (!error.includes("too many arguments")) return error;
  return `${error.trimEnd()} Put quotes around a value with spaces. For many scenes, see hsdemix run --help.\n`;
}

/** A second one of these reads as an addition to the first, but would replace it. */
const SINGLE_FLAGS: readonly string[] = [
  "mask",
  "aoi",
  "bands",
  "window",
  "bbox",
  "nodata",
  "class",
  "truth",
  "target",
];

function refuseRepeats(command: Command): Command {
  for (const option of command.options) {
    const name = option.name();
    if (!SINGLE_FLAGS.includes(name) || (name === "target" && command.name() === "detect")) continue;
    const values = new Set<string>();
    command.on(`option:${name}`, (value: string): void => {
      if (values.add(value).size === 1) return;
      const remedy = name === "bands" ? "Join the ranges with commas." : "Give it once.";
      throw new InputError(`--${name} is given twice, and takes one value. ${remedy}`);
    });
  }
  return command;
}

function inherit(command: Command, parent: Command): Command {
  command.copyInheritedSettings(parent);
  for (const child of command.commands) inherit(child, command);
  return command;
}

async function buildProgram(first: string): Promise<Command> {
  const program = new Command("hsdemix")
    .description("Find a known material in a hyperspectral scene.")
    .version(VERSION)
    .addHelpText("after", EXAMPLE)
    .configureOutput({ outputError: (error, write) => write(withAdvice(error)) })
    .exitOverride();
  for (const load of Object.hasOwn(COMMANDS, first) ? [COMMANDS[first]] : Object.values(COMMANDS)) {
    const { command } = await load();
    program.addCommand(inherit(refuseRepeats(command), program));
  }
  return program;
}

/** Runs a command line, and returns the exit code: 2 for a fault in the input, 1 for any other. */
export async function main(args: string[]): Promise<number> {
  try {
    await (await buildProgram(args[0])).parseAsync(args, { from: "user" });
    return Number(process.exitCode ?? 0);
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    console.error(`error: ${messageOf(error)}`);
    if (process.env.HSDEMIX_DEBUG) console.error(error);
    return error instanceof InputError ? 2 : 1;
  }
}
