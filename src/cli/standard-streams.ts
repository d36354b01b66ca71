import { codeOf, messageOf } from "../common/errors.js";

/**
 * Left to Node, a failed write ends the run with a stack trace, or through `console` passes unseen. A reader that has
 * left, as `head` does, is no fault. Nor is losing the progress a reason to lose the work. Results that are lost are.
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
