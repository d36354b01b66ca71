import { randomUUID } from "node:crypto";

/** Null for text that is not JSON. The caller checks the rest. */
export function parseJson(text: string): Readonly<Record<string, unknown>> | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

/** The text of a JSON file that people may read. */
export function jsonText(value: object): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

/**
 * A value's JSON as pieces of text, between which each of its typed arrays is to be spelt in base64. That spares
 * JSON.stringify a search of megabytes for characters to escape.
 */
export function jsonParts(value: unknown): (string | ArrayBufferView)[] {
  // No text of a user's can hold a mark that is drawn only now.
  const mark = randomUUID();
  const arrays: ArrayBufferView[] = [];
  const text = JSON.stringify(value, (_, member) =>
    ArrayBuffer.isView(member) && arrays.push(member) ? mark : member,
  );
  return text.split(mark).flatMap((piece, i) => (i < arrays.length ? [piece, arrays[i]] : [piece]));
}
