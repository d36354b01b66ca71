export const FILTER = { deflate: 1, shuffle: 2, lzf: 32000 } as const;

/** The filters from this number on are plug-ins, which the library lacks. */
export const FIRST_PLUG_IN = 256;

/** Undoes LZF, h5py's own compression, into all of `output`. False if the input is damaged. */
export function decodeLzf(input: Uint8Array, output: Uint8Array): boolean {
  let write = 0;
  for (let read = 0; read < input.length; ) {
    const control = input[read++];
    if (control < 32) {
      if (read + control >= input.length) return false;
      for (let i = 0; i <= control; i++) output[write++] = input[read++];
      continue;
    }
    const length = (control >> 5) + (control >> 5 === 7 ? input[read++] : 0) + 2;
    const back = ((control & 31) << 8) + input[read++] + 1;
    if (!(back <= write && write + length <= output.length)) return false;
    for (let i = 0; i < length; i++, write++) output[write] = output[write - back];
  }
  return write === output.length;
}
