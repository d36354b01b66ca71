import { setImmediate } from "node:timers/promises";

/** Like Promise.all, but a failure waits for the rest, so that nothing still writes while the folder is cleared. */
export async function allFinished<T extends readonly unknown[] | []>(
  tasks: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}

/** A function whose calls wait for the next turn of the event loop, and are then answered together by `answer`. */
export function batched<Asked, Answer>(answer: (all: Asked[]) => Promise<Answer[]>): (asked: Asked) => Promise<Answer> {
  let next: { readonly all: Asked[]; readonly answers: Promise<Answer[]> } | undefined;
  return async (asked) => {
    if (!next) {
      const all: Asked[] = [];
      const start = (): Promise<Answer[]> => {
        next = undefined;
        return answer(all);
      };
      next = { all, answers: setImmediate().then(start) };
    }
    const place = next.all.push(asked) - 1;
    return (await next.answers)[place];
  };
}
