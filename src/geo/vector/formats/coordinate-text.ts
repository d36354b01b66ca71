import { InputError } from "../../../common/errors.js";
import { quote } from "../../../common/words.js";
import { type Path, PathBuilder } from "../feature.js";

/** Far more than any position takes. */
const LONGEST_POSITION = 1000;

/**
 * The positions in an XML element, whose text comes in pieces. KML joins a position's two or three numbers by commas,
 * and ENVI lists x and y with only spaces between.
 */
export class CoordinateText {
  private readonly path: PathBuilder = new PathBuilder();
  private unread: string = "";
  private x: number | null = null;

  constructor(
    private readonly file: string,
    private readonly style: "commas" | "spaces",
  ) {}

  add(piece: string): void {
    const text = (this.unread + piece).replace(/\s+/g, " ").replace(/ ?, ?/g, ",");
    // The last word may go on in the next piece, even after a space.
    const end = text.trimEnd().lastIndexOf(" ") + 1;
    this.unread = text.slice(end);
    if (this.unread.length > LONGEST_POSITION) throw this.fault(this.unread);
    this.read(text.slice(0, end));
  }

  finish(): Path {
    this.read(this.unread);
    this.unread = "";
    if (this.x !== null) throw this.fault(String(this.x));
    return this.path.finish();
  }

  private read(text: string): void {
    for (const word of text.split(" ")) {
      if (!word) continue;
      const terms = word.split(",").map((term) => (term ? Number(term) : Number.NaN));
      const fits = this.style === "commas" ? terms.length === 2 || terms.length === 3 : terms.length === 1;
      if (!fits || !terms.slice(0, 2).every(Number.isFinite)) throw this.fault(word);
      if (this.style === "commas") this.path.add(terms[0], terms[1]);
      else if (this.x === null) this.x = terms[0];
      else {
        this.path.add(this.x, terms[0]);
        this.x = null;
      }
    }
  }

  private fault(word: string): InputError {
    const form = this.style === "commas" ? "11.28,48.08, with a space before the next" : "an x, a space and a y";
    return new InputError(`${this.file}: ${quote(word)} is no position. Write each as ${form}.`);
  }
}
