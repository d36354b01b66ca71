/** KEYWORD[values..., children...] */
export interface WktNode {
  /** In capitals. */
  readonly keyword: string;
  readonly values: string[];
  readonly children: WktNode[];
}

const TOKEN = /"((?:[^"]|"")*)"|([^\s,"[\]()]+)\s*([[(])?|([\])])/g;
const DEEPEST = 16;
const LONGEST = 100_000;

/** The tree of any dialect of WKT, or null if the text is not WKT. */
export function parseWkt(text: string): WktNode | null {
  if (text.length > LONGEST) return null;
  const open: WktNode[] = [];
  for (const [, quoted, word, opens, closes] of text.matchAll(TOKEN)) {
    const parent = open.at(-1);
    if (opens) {
      const node: WktNode = { keyword: word.toUpperCase(), values: [], children: [] };
      parent?.children.push(node);
      if (open.push(node) > DEEPEST) return null;
    } else if (!parent) return null;
    else if (!closes) parent.values.push(quoted?.replaceAll('""', '"') ?? word);
    else if (open.pop() && open.length === 0) return parent;
  }
  return null;
}

export function childOf(node: WktNode | undefined, ...keywords: string[]): WktNode | undefined {
  return node?.children.find((child) => keywords.includes(child.keyword));
}

/** The first node with one of the keywords, from `node` itself down. */
export function findIn(node: WktNode, ...keywords: string[]): WktNode | undefined {
  if (keywords.includes(node.keyword)) return node;
  return node.children.map((child) => findIn(child, ...keywords)).find(Boolean);
}

/** Whether text starts as WKT does. Files also hold other spellings of a system where WKT belongs. */
export function looksLikeWkt(text: string): boolean {
  return /^\s*\w+\s*\[/.test(text);
}
