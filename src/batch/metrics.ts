import { VERDICTS } from "../demix/identify/verification.js";
import { type BatchSummary, findingsOf } from "./summary.js";

type Sample = readonly [value: number, labels?: Readonly<Record<string, string>>];

function quote(value: string): string {
  return `"${value.replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n")}"`;
}

/** A run in Prometheus's text format. Each is a gauge, since the next run replaces the file. */
export function formatMetrics(summary: BatchSummary): string {
  // Two files with the same series would clash in one collector.
  const common = { pipeline: summary.pipeline, ...(summary.shard ? { shard: summary.shard } : {}) };
  const gauge = (name: string, help: string, samples: readonly Sample[]): string[] => [
    `# HELP hsdemix_${name} ${help}`,
    `# TYPE hsdemix_${name} gauge`,
    ...samples.map(([value, labels]) => {
      const pairs = Object.entries({ ...common, ...labels }).map(([label, text]) => `${label}=${quote(text)}`);
      return `hsdemix_${name}{${pairs.join(",")}} ${value}`;
    }),
  ];
  const found = findingsOf(summary);
  const ended = Math.round(Date.parse(summary.started) / 1000 + summary.seconds);
  const siteSamples = (key: "sites" | "changed"): Sample[] =>
    summary.sites?.counts.map(({ target, status, verdict, ...counts }) => [counts[key], { target, status, verdict }]) ??
    [];
  return [
    ...(summary.sites
      ? [
          ...gauge("site_changes", "Sites that got their status in the last run.", siteSamples("changed")),
          ...gauge("sites", "All the campaign's sites.", siteSamples("sites")),
        ]
      : []),
    ...gauge("last_run_success", "1 if nothing failed in the last run, and 0 otherwise.", [[Number(summary.ok)]]),
    ...gauge("last_run_timestamp_seconds", "When the last run ended.", [[ended]]),
    ...gauge("last_run_duration_seconds", "How long the last run took.", [[summary.seconds]]),
    ...gauge(
      "scenes",
      "Scenes by their status in the last run.",
      Object.entries(summary.counts).map(([status, count]) => [count, { status }]),
    ),
    ...gauge(
      "detections",
      "Detections in the scenes done in the last run.",
      found.map(({ target, detections }) => [detections, { target }]),
    ),
    ...gauge(
      "verdicts",
      "Detections by verdict in the scenes done in the last run, with those that were rejected.",
      found.flatMap(({ target, verdicts }) =>
        VERDICTS.map((verdict): Sample => [verdicts[verdict], { target, verdict }]),
      ),
    ),
    "",
  ].join("\n");
}
