import { codeOf, messageOf } from "../common/errors.js";

/**
 * Left to Node, a failed write ends the run with a stack trace, or goes unnoticed if `console` made it. Here the run
 * always goes on. It exits with 1 only if results were lost, and not just because their reader left, as `head` does.
 */
export function watchStandardStreams(): void {
  process.stderr.on("error", () => {});
  process.stdout.on("error", (error) => {
    if (codeOf(error) === "EPIPE") return;
    console.error(`error: cannot write to standard output: ${messageOf(error)}`);
    process.once("exit", () => {
      process.exitCode ||= 1;
    });
  });
}
