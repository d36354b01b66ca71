type ArrayKind<T> = { new (buffer: ArrayBuffer, start: number, length: number): T; readonly BYTES_PER_ELEMENT: number };

/**
 * Working memory that passes from one job to the next, since the system takes longer to clear new pages than a kernel
 * takes to fill them. It serves one job at a time.
 */
export class Room {
  private readonly blocks: Map<string, ArrayBuffer> = new Map();

  /** It holds whatever the last array of this name did, and is good until the next is taken. */
  take<T>(name: string, kind: ArrayKind<T>, length: number): T {
    const bytes = length * kind.BYTES_PER_ELEMENT;
    let block = this.blocks.get(name);
    if (!block || block.byteLength < bytes) {
      block = new ArrayBuffer(bytes);
      this.blocks.set(name, block);
    }
    return new kind(block, 0, length);
  }
}
