// A bucket cannot rename. The files are made on this machine, uploaded under a hidden name, and copied into place by
// the server. The earlier run stays whole until a journal says that all have arrived; after that, whoever next has
// the turn finishes the move.
import pLimit from "p-limit";
import * as v from "valibot";
import { InputError } from "../common/errors.js";
import { allFinished } from "../common/promises.js";
import { listFolder, makeFolder, readIfPresent, remove, replaceJson, statIfPresent } from "./files.js";
import { joinPath } from "./paths.js";
import { type Folders, inTurn, isOwnName, type Publisher, type Rules } from "./publishing.js";
import type { Writer } from "./store.js";
import { withTemporaryFolder } from "./temporary.js";

const UPLOADS = ".hsdemix-uploads";
const JOURNAL = ".hsdemix-journal";
const FILES_AT_ONCE = 6;
const NAMES = v.array(v.pipe(v.string(), v.check(isOwnName)));
const MOVE = v.pipe(v.string(), v.parseJson(), v.object({ version: v.literal(1), incoming: NAMES, outgoing: NAMES }));

async function each(names: readonly string[], act: (name: string) => Promise<void>): Promise<void> {
  const limit = pLimit(FILES_AT_ONCE);
  await allFinished(names.map((name) => limit(act, name)));
}

export function inBucket(writer: Writer): Publisher {
  const clear = (out: string): Promise<void> => remove(joinPath(out, UPLOADS));

  /** It can itself be cut short and run again. */
  async function recover(out: string, record: string): Promise<void> {
    const journal = joinPath(out, JOURNAL);
    const text = await readIfPresent(journal);
    if (text !== null) {
      const { success, output: move } = v.safeParse(MOVE, text);
      if (!success)
        throw new InputError(`${journal}: it is damaged, or a newer hsdemix wrote it. Upgrade, or remove it.`);
      const place = (name: string): Promise<void> => writer.copy(joinPath(out, UPLOADS, name), joinPath(out, name));
      await writer.delete(joinPath(out, record));
      await each(move.outgoing, (name) => writer.delete(joinPath(out, name)));
      await each(
        move.incoming.filter((name) => name !== record),
        place,
      );
      if (move.incoming.includes(record)) await place(record);
      await writer.delete(journal);
    }
    await clear(out);
  }

  async function publish<T>(out: string, rules: Rules, work: (folders: Folders) => Promise<T>): Promise<T> {
    // This also shows, before any work, whether the bucket can be written.
    await inTurn(out, () => recover(out, rules.record));
    return withTemporaryFolder(async (own) => {
      const [staging, scratch] = ["staging", "scratch"].map((name) => joinPath(own, name));
      await Promise.all([staging, scratch].map(makeFolder));
      const result = await work({ staging, scratch });
      await inTurn(out, async () => {
        await recover(out, rules.record);
        const incoming = await listFolder(staging);
        const present = await listFolder(out);
        const outgoing = (await rules.outgoing(staging, incoming)).filter((name) => present.includes(name));
        await each(incoming, (name) => writer.upload(joinPath(staging, name), joinPath(out, UPLOADS, name)));
        await replaceJson(joinPath(out, JOURNAL), { version: 1, incoming, outgoing });
        await recover(out, rules.record);
      });
      return result;
    });
  }

  return { publish, recover, clear, isMoving: async (out) => (await statIfPresent(joinPath(out, JOURNAL))) !== null };
}
