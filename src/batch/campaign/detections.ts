import { smallPieces } from "../../storage/files.js";

const READ_BYTES = 2 ** 14;
const WRITE_LENGTH = 2 ** 16;
const FEATURE = /^\{\s*"type":\s*"Feature",.*\}(?=,?\s*$)/s;
// Inside a JSON string a quote follows a backslash, so these find keys only.
const RANK = /([{,]\s*)"rank":\s*(\d+)/;
const PEAK = /[{,]\s*"peak_score":\s*([^,}]+)/;

export interface SceneDetections {
  readonly scene: string;
  /** A GeoJSON with one feature a line, best first. */
  readonly path: string;
  /** How many it held when it was written. */
  readonly count: number;
}

interface Head {
  readonly feature: string;
  readonly peak: number;
  readonly source: number;
}

/** Unlike readline, this holds one small piece of the file, and thousands of files may be open. */
async function* linesOf(path: string): AsyncGenerator<string> {
  let rest = "";
  for await (const piece of smallPieces(path, READ_BYTES)) {
    const lines: string[] = piece.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    yield* lines;
  }
  yield rest;
}

async function* featuresOf(
  { path, count }: SceneDetections,
  onWarning: (warning: string) => void,
): AsyncGenerator<string> {
  let found = 0;
  for await (const line of linesOf(path)) {
    const feature = FEATURE.exec(line)?.[0];
    if (!feature || !RANK.test(feature)) continue;
    found++;
    yield feature;
  }
  if (found !== count)
    onWarning(`${path} was edited: ${found} detections were merged from it, and its run found ${count}.`);
}

/** Keeps the best head last; of two that tie, the earlier scene's. */
function insert(heads: Head[], head: Head): void {
  let [low, high] = [0, heads.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((heads[middle].peak - head.peak || head.source - heads[middle].source) < 0) low = middle + 1;
    else high = middle;
  }
  heads.splice(low, 0, head);
}

/**
 * The text of one GeoJSON with all scenes' detections, ranked together; each gains `scene` and `scene_rank`. It holds
 * one feature of each scene at a time. Features stay text, since GDAL types a field by how its numbers are written.
 */
export async function* mergeDetections(
  scenes: readonly SceneDetections[],
  onWarning: (warning: string) => void,
): AsyncGenerator<string> {
  const streams = scenes.map((scene) => featuresOf(scene, onWarning));
  const heads: Head[] = [];
  const advance = async (source: number): Promise<void> => {
    const { done, value: feature } = await streams[source].next();
    if (!done) insert(heads, { feature, peak: Number(PEAK.exec(feature)?.[1]) || 0, source });
  };
  try {
    for (const source of streams.keys()) await advance(source);
    let text = '{"type":"FeatureCollection","features":[';
    for (let rank = 1, head = heads.pop(); head; rank++, head = heads.pop()) {
      const scene = JSON.stringify(scenes[head.source].scene);
      const feature = head.feature.replace(
        RANK,
        (_, before, own) => `${before}"scene":${scene},"rank":${rank},"scene_rank":${own}`,
      );
      text += `${rank > 1 ? "," : ""}\n${feature}`;
      if (text.length > WRITE_LENGTH) {
        yield text;
        text = "";
      }
      await advance(head.source);
    }
    yield `${text}\n]}\n`;
  } finally {
    await Promise.all(streams.map((stream) => stream.return(null)));
  }
}
