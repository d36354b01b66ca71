export function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // UTF-16 with no byte-order mark: every other byte of its first characters is zero.
  if (bytes.length >= 4 && bytes[0] && !bytes[1] && bytes[2] && !bytes[3]) return "utf-16le";
  if (bytes.length >= 4 && !bytes[0] && bytes[1] && !bytes[2] && bytes[3]) return "utf-16be";
  return "utf-8";
}

/** Text as people save it (UTF-8, UTF-16 or Windows-1252; any line ending), with "\n" for every line ending. */
export function decodeText(bytes: Uint8Array, encoding: string = encodingOf(bytes)): string {
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  return text.replace(/^\uFEFF+/, "").replace(/\r+\n?/g, "\n");
}
