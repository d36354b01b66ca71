/** A draw from [0, 1) that depends only on a cell and a salt, so that any part of a scene can be made alone. */
export function cellDraw(x: number, y: number, salt: number): number {
  let bits = Math.imul(x, 0x1b873593) ^ Math.imul(y + 0x632be5ab, 0x5bd1e995) ^ Math.imul(salt, 0x27d4eb2f);
  bits = Math.imul(bits ^ (bits >>> 15), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return ((bits ^ (bits >>> 16)) >>> 8) / 2 ** 24;
}

/** A smooth field in [0, 1) whose hills are about one unit wide. */
export function smoothDraw(x: number, y: number, salt: number): number {
  const left = Math.floor(x);
  const top = Math.floor(y);
  const across = ease(x - left);
  const upper = mix(cellDraw(left, top, salt), cellDraw(left + 1, top, salt), across);
  const lower = mix(cellDraw(left, top + 1, salt), cellDraw(left + 1, top + 1, salt), across);
  return mix(upper, lower, ease(y - top));
}

function ease(share: number): number {
  return share * share * (3 - 2 * share);
}

function mix(from: number, to: number, share: number): number {
  return from + (to - from) * share;
}
