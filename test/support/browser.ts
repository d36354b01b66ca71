import { pathToFileURL } from "node:url";
import { type Browser, chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { run } from "./environment.js";

/** Call in a suite. Gives a function that opens a file; a test fails if its page logs, throws or fetches anything. */
export function quietPages() {
  let browser: Browser;
  let complaints = [];
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: run("which", ["chromium"]).trim() });
  });
  afterEach(async () => {
    for (const context of browser.contexts()) await context.close();
    const heard = complaints;
    complaints = [];
    expect(heard).toEqual([]);
  });
  afterAll(() => browser?.close());
  return async (path, options = {}) => {
    const url = pathToFileURL(path).href;
    const page = await browser.newPage({ viewport: { width: 1280, height: 860 }, ...options });
    page.on("console", (message) => complaints.push(message.text()));
    page.on("pageerror", (error) => complaints.push(error.message));
    page.on("dialog", (dialog) => complaints.push(dialog.message()));
    page.on("request", (request) => request.url().split("#")[0] !== url && complaints.push(request.url()));
    await page.goto(url);
    if (options.javaScriptEnabled !== false) await drawn(page);
    return page;
  };
}

export function drawn(page) {
  return page.evaluate(
    () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done)))),
  );
}
