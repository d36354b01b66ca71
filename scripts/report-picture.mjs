// Remakes docs/images/report.jpg from the sample. Needs a build, and Chromium on PATH or named in $CHROMIUM.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const folder = mkdtempSync(join(tmpdir(), "hsdemix-picture-"));
const hsdemix = (...args) => execFileSync(process.execPath, [resolve("dist/cli.js"), ...args], { cwd: folder });
const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath });
try {
  const targets = ["tarp", "paint", "kaolinite"].flatMap((name) => ["--target", `demo/targets.csv#${name}`]);
  hsdemix("sample", "demo");
  hsdemix("detect", "demo/scene.hdr", ...targets, "--out", "layers");
  const page = await browser.newPage({ viewport: { width: 1240, height: 880 }, deviceScaleFactor: 1.25 });
  await page.goto(pathToFileURL(join(folder, "layers/report.html")).href);
  await page.click("#targets button >> nth=2");
  // A review under way, which has come to a mixed pixel: a pure one's spectrum would hide the target's.
  for (const key of "tttt") await page.keyboard.press(key);
  await page.click("#zoom-fit");
  await page.mouse.move(0, 0);
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done, 200))));
  await page.screenshot({ path: "docs/images/report.jpg", quality: 85 });
} finally {
  await browser.close();
  rmSync(folder, { recursive: true });
}
