// The controls that mark a place, and save and load the marks.
import type { ReportData, Review } from "../data.js";
import { countText } from "../format.js";
import { announce, byId, make, press } from "./dom.js";
import { type Decision, fileNameOf, type LoadOutcome, type Marks } from "./marks.js";
import { parseReviewFile, reviewFileText } from "./review-file.js";
import type { State } from "./state.js";

export const REVIEW_SIGNS: Readonly<Record<Review, string>> = { true: "✓", false: "✕", unsure: "?" };

export interface ReviewListener {
  /** Changes the chosen place's mark. */
  decide(change: Partial<Decision>): void;
  changed(): void;
}

function reviewButtons(): HTMLButtonElement[] {
  return [...byId("decide").querySelectorAll("button")];
}

function saveMarks({ scene, origin }: ReportData, marks: Marks): void {
  const all = marks.all();
  const file = new Blob([reviewFileText(all, origin)], { type: "application/geo+json" });
  const download = `${fileNameOf(scene).replace(/\.\w+$/, "")}.review.geojson`;
  Object.assign(make("a"), { href: URL.createObjectURL(file), download }).click();
  marks.noteSaved();
  announce(`Saved ${countText(all.length, "mark")} as ${download}. hsdemix review puts them into the run's files.`);
}

function outcomeText({ placed, elsewhere, outdated }: LoadOutcome): string {
  return [
    `Loaded ${countText(placed, "mark")}.`,
    outdated > 0 && `Left out ${outdated} where yours is later.`,
    elsewhere > 0 && `Kept ${elsewhere} more for saving: of another target, or on no place listed here.`,
  ]
    .filter(Boolean)
    .join(" ");
}

async function loadMarks(file: File, { origin }: ReportData, marks: Marks): Promise<void> {
  try {
    announce(outcomeText(marks.load(parseReviewFile(new Uint8Array(await file.arrayBuffer()), origin))));
  } catch (error) {
    announce(`${file.name} was not loaded: ${(error as Error).message}`, true);
  }
}

export function listenToReview(data: ReportData, marks: Marks, { decide, changed }: ReviewListener): void {
  for (const button of reviewButtons()) button.onclick = () => decide({ review: button.value as Review });
  byId("unmark").onclick = () => decide({ review: null, note: "" });
  const note = byId<HTMLInputElement>("note");
  note.oninput = () => decide({ note: note.value });
  note.onkeydown = ({ key, isComposing }) => {
    if ((key === "Enter" || key === "Escape") && !isComposing) byId("place-card").focus({ preventScroll: true });
  };
  byId("save").onclick = () => {
    saveMarks(data, marks);
    changed();
  };
  const chooser = byId<HTMLInputElement>("review-file");
  byId("load").onclick = () => chooser.click();
  chooser.onchange = async () => {
    for (const file of [...(chooser.files ?? [])]) await loadMarks(file, data, marks);
    // Lets the same file be chosen again, once it has been edited.
    chooser.value = "";
    changed();
  };
  window.onstorage = () => {
    marks.restore();
    changed();
  };
  window.onbeforeunload = (event) => {
    if (!marks.isKept && marks.unsaved > 0) event.preventDefault();
  };
}

export function showReview({ target, place }: State, marks: Marks): void {
  const { review, note } = place ? marks.of(place) : { review: null, note: "" };
  byId("review").hidden = !place;
  const buttons = reviewButtons();
  press(
    buttons,
    buttons.find(({ value }) => value === review),
  );
  byId("unmark").hidden = review === null;
  // Setting it to the same text would move the caret.
  if (byId<HTMLInputElement>("note").value !== note) byId<HTMLInputElement>("note").value = note;

  const detections = target.places.filter(({ kind }) => kind === "detection");
  const done = detections.filter((detection) => marks.of(detection).review).length;
  const count = detections.length > 0 ? `${done} of ${detections.length} marked` : "No detection to mark";
  const unsaved = marks.unsaved > 0 ? `, ${marks.unsaved} not saved` : "";
  const risk = marks.isKept ? "" : ". This browser will not keep them: save before you close the page.";
  byId("progress").textContent = `${count}${unsaved}${risk}`;
  byId<HTMLButtonElement>("save").disabled = marks.all().length === 0;
}
