import { setFlagsFromString } from "node:v8";

/**
 * Node 20's V8 optimizes a function after a few hundred calls, on threads that compete with the workers. Ours mostly
 * call kernels, so that took a tenth of a flightline's processor time and gained less. Later versions wait longer by
 * themselves, and lack the flag. It holds for the whole process, so the library leaves it alone.
 */
export function tuneV8(): void {
  if (process.versions.v8.startsWith("11.")) setFlagsFromString("--interrupt-budget=400000");
}
