import { InputError } from "../../common/errors.js";
import type { Size } from "../../geo/window.js";
import { readWhole } from "../../storage/location.js";
import { DATA_ID, REPORT_VERSION, type ReportData, type Scenery } from "./data.js";

/** The data in a report; null if the file is gone, or is not a whole report. */
export async function readReportData(path: string): Promise<ReportData | null> {
  let data: ReportData | null;
  try {
    const html = String(await readWhole(path));
    const start = html.indexOf(">", html.indexOf(`id="${DATA_ID}"`)) + 1;
    data = JSON.parse(html.slice(start, html.indexOf("</script>", start)));
  } catch {
    return null;
  }
  if (data && data.version > REPORT_VERSION) {
    throw new InputError(`${path}: a newer hsdemix wrote this report (format ${data.version}). Upgrade, or remove it.`);
  }
  return data;
}

/** The picture and spectra that an earlier report of this scene holds. */
export async function earlierScenery(path: string, { width, height }: Size): Promise<Scenery | null> {
  const data = await readReportData(path);
  return data?.width === width && data.height === height ? data.scenery : null;
}
