import { setFlagsFromString } from "node:v8";

/**
 * V8's flags hold for the whole process, so the command sets them and the library does not. V8 complains of one that it
 * lacks, so each is set only in the versions that are known to have it.
 */
export function tuneV8(): void {
  const major = Number.parseInt(process.versions.v8, 10);
  // Node 20 optimizes a function after a few hundred calls, on threads that compete with the workers. Ours mostly call
  // kernels, so that cost a tenth of a flightline's processor time, and gained less.
  if (major === 11) setFlagsFromString("--interrupt-budget=400000");
  // Left to itself the heap may reach four times what is live, as it does while long lists are written.
  if (major <= 13) setFlagsFromString("--heap-growing-percent=50");
}
