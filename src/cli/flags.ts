import { type Command, InvalidArgumentError, Option } from "commander";
import { kebabCase, pickSettings, type Setting, type Settings } from "../run/settings.js";

export function parseNumber(text: string): number {
  const value = text.trim() === "" ? Number.NaN : Number(text);
  if (Number.isNaN(value)) throw new InvalidArgumentError("Expected a number.");
  return value;
}

export function parseClasses(text: string, earlier: number[] = []): number[] {
  return [...earlier, ...text.split(",").map(parseNumber)];
}

/** Gathers the values of a repeated flag. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

const PARSERS: Record<Exclude<Setting["kind"], "switch">, (text: string, earlier?: string[]) => unknown> = {
  text: (text) => text,
  path: (text) => text,
  number: parseNumber,
  list: (text, earlier = []) => [...earlier, ...text.split(",").map((item) => item.trim())],
  repeated: collect,
};

/** Gives a command a flag for each of these options. */
export function addOptions(command: Command, options: Readonly<Record<string, Setting>>): Command {
  for (const [key, { kind, placeholder, help }] of Object.entries(options)) {
    if (kind === "switch") {
      // With both spellings declared, commander gives no value when neither is typed.
      command
        .addOption(new Option(`--${kebabCase(key)}`).hideHelp())
        .option(`--no-${kebabCase(key)}`, `do not ${help}`);
      continue;
    }
    command.option<unknown>(`--${kebabCase(key)} <${placeholder}>`, help, (text, earlier) =>
      PARSERS[kind](text, earlier as string[] | undefined),
    );
  }
  return command;
}

/** Gives a command the flags of these settings, so that a flag means the same everywhere. */
export function addSettings(command: Command, keys: readonly (keyof Settings)[]): Command {
  return addOptions(command, pickSettings(keys));
}
