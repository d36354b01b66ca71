import { InputError } from "../common/errors.js";
import type { Source } from "./source.js";
import { textPieces } from "./text-pieces.js";

/** Names are in lower case, less their prefixes. `path` ends with the element at hand, and is reused. */
export interface XmlVisitor {
  open?(path: readonly string[], attributes: Readonly<Record<string, string>>): void;
  /** Long text comes in several calls. */
  text?(path: readonly string[], text: string): void;
  close?(path: readonly string[]): void;
}

function localName(name: string): string {
  return name.slice(name.indexOf(":") + 1).toLowerCase();
}

/** Visits a document of any length without holding it. Entities that it declares are not expanded. */
export async function walkXml(source: Source, visitor: XmlVisitor): Promise<void> {
  const parser = (await import("sax")).default.parser(true);
  const path: string[] = [];
  let isEmpty = true;
  const damaged = (cause: string): InputError =>
    new InputError(
      `${source.name}, line ${parser.line + 1}: its XML is damaged (${cause}). Mend it, or save it again.`,
    );
  parser.onerror = ({ message }): never => {
    throw damaged(message.split("\n")[0].slice(0, 80));
  };
  parser.onopentag = ({ name, attributes }): void => {
    isEmpty = false;
    path.push(localName(name));
    const named: Record<string, string> = {};
    for (const key in attributes) named[localName(key)] = attributes[key] as string;
    visitor.open?.(path, named);
  };
  parser.ontext = (text): void => visitor.text?.(path, text);
  parser.oncdata = parser.ontext;
  parser.onclosetag = (): void => {
    visitor.close?.(path);
    path.pop();
  };
  for await (const piece of textPieces(source)) parser.write(piece);
  if (isEmpty || path.length > 0) throw damaged("it stops short");
  parser.close();
}
