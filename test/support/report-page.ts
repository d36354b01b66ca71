import { readFileSync } from "node:fs";
import { join } from "node:path";
import { drawn, quietPages } from "./browser.js";
import { reportInput, writePlaced } from "./report-input.js";

export const PHONE = { viewport: { width: 375, height: 667 }, hasTouch: true, isMobile: true };

/** Call in a suite. Gives a function that writes the report of `reportInput(options)` in a new folder, and opens it. */
export function reportPages(folder) {
  const open = quietPages();
  return async (options = {}, browserOptions = {}) => {
    const path = options.file ?? join(folder(), "report.html");
    await writePlaced(path, reportInput(options));
    return open(path, browserOptions);
  };
}

export const title = (page) => page.textContent("#place-title");

/** The ranks in the list. */
export async function ranks(page) {
  return (await page.locator("#places td:first-child b").allTextContents()).filter(Boolean).map(Number);
}

/** Each listed detection's mark and note, or "". */
export function marksShown(page) {
  return page
    .locator("#places tr[aria-current]")
    .evaluateAll((rows) =>
      rows.filter((row) => row.cells[0].textContent).map((row) => row.cells[5].title.replace("Marked ", "")),
    );
}

export async function pressKeys(page, keys) {
  for (const key of keys) await page.keyboard.press(key);
}

/** Saves the marks to `path`, and gives what the file holds. */
export async function saveMarks(page, path) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
  await download.saveAs(path);
  return JSON.parse(readFileSync(path, "utf8"));
}

/** Loads a path, some bytes or a value as JSON, and gives what the page says of it. */
export async function loadMarks(page, file) {
  const buffer = typeof file === "string" ? readFileSync(file) : Buffer.isBuffer(file) ? file : JSON.stringify(file);
  await page.locator("#notice").evaluate((notice) => notice.replaceChildren());
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.click("#load")]);
  await chooser.setFiles({ name: "marks.geojson", mimeType: "application/json", buffer: Buffer.from(buffer) });
  return page.textContent("#notice:not(:empty)");
}

/** The middle of the map, in the window. */
export async function mapMiddle(page) {
  await drawn(page);
  const { x, y, width, height } = await page.locator("#map").boundingBox();
  return { x: x + width / 2, y: y + height / 2 };
}
