// The table of attributes of a Shapefile: dBASE III, as in Esri's technical description.
import { InputError } from "../../../common/errors.js";
import { decodeText } from "../../../common/text.js";
import { checkHolds, readBytes, type Source } from "../../../storage/source.js";

export interface Attributes {
  readonly count: number;
  /** Null for a record that was deleted. */
  read(record: number): Promise<Record<string, unknown> | null>;
}

const DESCRIPTOR_BYTES = 32;
const END_OF_FIELDS = 0x0d;
const DELETED = 0x2a;
/** Code pages by the byte that names them in the header, for a table with no .cpg. The western ones need no entry. */
const LANGUAGES: Readonly<Record<number, string>> = {
  19: "932",
  38: "866",
  77: "936",
  78: "949",
  79: "950",
  101: "866",
  200: "1250",
  201: "1251",
  202: "1254",
  203: "1253",
};
const NAMED_PAGES: Readonly<Record<string, string>> = {
  866: "ibm866",
  932: "shift_jis",
  936: "gbk",
  949: "euc-kr",
  950: "big5",
};

/** A .cpg holds such as "UTF-8", "1251", "ANSI 1251" or "88592". */
function decoderOf(codePage: string): (bytes: Uint8Array) => string {
  const page = codePage.trim().replace(/^(ansi|oem|cp)[ -]?/i, "");
  const label = NAMED_PAGES[page] ?? page.replace(/^8859-?/, "iso-8859-").replace(/^(?=\d)/, "windows-");
  try {
    const decoder = new TextDecoder(label);
    return decoder.encoding === "utf-8" ? decodeText : (bytes): string => decoder.decode(bytes);
  } catch {
    return decodeText;
  }
}

function parseField(type: string, text: string): unknown {
  if (text === "") return null;
  if (type === "L") return /^[TYFN]$/i.test(text) ? /[TY]/i.test(text) : null;
  if (type === "D") return text.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3");
  if (type !== "N" && type !== "F") return text;
  const number = Number(text.replace(",", "."));
  return Number.isFinite(number) ? number : null;
}

export async function openAttributes(source: Source, codePage: string | undefined): Promise<Attributes> {
  const start = await readBytes(source, 0, DESCRIPTOR_BYTES);
  const [count, headerBytes, recordBytes] = [start.readUInt32LE(4), start.readUInt16LE(8), start.readUInt16LE(10)];
  const header = await readBytes(source, 0, headerBytes);
  checkHolds(source, headerBytes + count * recordBytes);
  const decode = decoderOf(codePage ?? LANGUAGES[start[29]] ?? "");
  const textIn = (bytes: Buffer, from: number, to: number): string =>
    decode(bytes.subarray(from, to)).split("\0")[0].trim();
  const fields: { name: string; type: string; from: number; to: number }[] = [];
  let from = 1;
  for (let at = DESCRIPTOR_BYTES; at + DESCRIPTOR_BYTES <= headerBytes; at += DESCRIPTOR_BYTES) {
    if (header[at] === END_OF_FIELDS) break;
    const to = from + header[at + 16];
    fields.push({ name: textIn(header, at, at + 11), type: String.fromCharCode(header[at + 11]), from, to });
    from = to;
  }
  if (from > recordBytes) throw new InputError(`${source.name}: its fields overrun its records. Export it again.`);
  return {
    count,
    async read(record: number): Promise<Record<string, unknown> | null> {
      const bytes = await readBytes(source, headerBytes + record * recordBytes, recordBytes);
      if (bytes[0] === DELETED) return null;
      return Object.fromEntries(fields.map((one) => [one.name, parseField(one.type, textIn(bytes, one.from, one.to))]));
    },
  };
}
