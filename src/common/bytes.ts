/** The same memory, as bytes. */
export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

export function toBase64(values: ArrayBufferView): string {
  return bytesOf(values).toString("base64");
}
