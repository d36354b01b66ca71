// A ZIP archive as a folder of files: a workbook, a KMZ, a zipped Shapefile.
import { checkLimit } from "../common/limits.js";
import { gunzipped } from "./gzip.js";
import type { Source } from "./source.js";
import { zipMembers } from "./zip.js";

export interface Archive {
  readonly names: readonly string[];
  /** Reads a member, named in any letter case. Undefined if there is none. */
  read<T>(name: string, use: (member: Source) => Promise<T>): Promise<T | undefined>;
}

/** What macOS adds to an archive for each file in it. */
const RESOURCE_FORK = /(^|\/)(__MACOSX\/|\._)/;

export function isZip(head: Buffer): boolean {
  return head.toString("latin1", 0, 4) === "PK\x03\x04";
}

/** `source` stays the caller's to close. */
export async function openArchive(source: Source): Promise<Archive> {
  const members = (await zipMembers(source)).filter(({ name }) => !RESOURCE_FORK.test(name));
  const keyOf = (name: string): string => name.replaceAll("\\", "/").toLowerCase();
  return {
    names: members.map(({ name }) => name),
    async read<T>(name: string, use: (member: Source) => Promise<T>): Promise<T | undefined> {
      const member = members.find((other) => keyOf(other.name) === keyOf(name));
      if (!member) return undefined;
      const packed = {
        ...member.source,
        name: `${source.name} (${member.name})`,
        close: async (): Promise<void> => {},
      };
      checkLimit(packed.name, "libraryBytes", member.size);
      const opened = member.deflated ? await gunzipped(packed, member.size, {}) : packed;
      try {
        return await use(opened);
      } finally {
        await opened.close();
      }
    },
  };
}
