import { readBytes, type Source } from "../../storage/source.js";

/** "other" is a format with a signature of its own, which must not be read as raw samples whatever lies beside it. */
export type Signature = "tiff" | "hdf5" | "matlab" | "npy" | "npz" | "other";

export const HDF5_SIGNATURE = "\x89HDF\r\n\x1a\n";

/** Each is matched against a file's first bytes, as Latin-1. */
const SIGNATURES: readonly (readonly [Signature, readonly string[]])[] = [
  ["tiff", ["II*\0", "MM\0*", "II+\0\x08\0", "MM\0+\0\x08"]],
  ["hdf5", [HDF5_SIGNATURE]],
  ["matlab", ["MATLAB 5.0 MAT", "MATLAB 7.3 MAT"]],
  ["npy", ["\x93NUMPY"]],
  [
    "other",
    [
      "<VRTDataset",
      "<?xml",
      "NITF0",
      "NSIF0",
      "\0\0\0\x0cjP  ",
      "\xff\x4f\xff\x51",
      "\x89PNG\r\n\x1a\n",
      "EHFA_HEADER",
    ],
  ],
  ["other", ["\x0e\x03\x13\x01", "CDF\x01", "CDF\x02", "PK\x03\x04", "SQLite format 3", "PCIDSK  "]],
];

/** HDF5 may start after a block of the user's own. */
const USER_BLOCKS: readonly number[] = [512, 1024, 2048, 4096];

/** A ZIP archive whose first member's name, which has its length at byte 26 and starts at 30, is that of an array. */
function isNumPyArchive(head: string): boolean {
  return head.startsWith("PK\x03\x04") && head.endsWith(".npy", 30 + head.charCodeAt(26));
}

export async function sniff(source: Source): Promise<Signature | null> {
  const head = (await readBytes(source, 0, Math.min(8192, source.size))).toString("latin1");
  if (isNumPyArchive(head)) return "npz";
  const found = SIGNATURES.find(([, starts]) => starts.some((start) => head.startsWith(start)))?.[0];
  return found ?? (USER_BLOCKS.some((size) => head.startsWith(HDF5_SIGNATURE, size)) ? "hdf5" : null);
}
