/** The same memory, as bytes. */
export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

export function toBase64(values: ArrayBufferView): string {
  return bytesOf(values).toString("base64");
}

export function base64Length(bytes: number): number {
  return 4 * Math.ceil(bytes / 3);
}
