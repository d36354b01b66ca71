// Prints the JSON Schema of a pipeline file, from the built table of its keys:
//
//     node scripts/pipeline-schema.mjs > pipelines/pipeline.schema.json && npx biome format --write pipelines
import { toJsonSchema } from "@valibot/to-json-schema";
import { KEYS, PIPELINE_VERSION, REQUIRED_KEYS, takesList } from "../dist/batch/file/keys.js";

function propertyOf(key) {
  const { $schema: _, ...schema } = toJsonSchema(key.parts ?? key.schema);
  const text = key.kind === "list" ? { pattern: `^(${schema.items.enum.join("|")}|, *)+$` } : { minLength: 1 };
  return { description: key.help, ...(takesList(key) ? { anyOf: [schema, { type: "string", ...text }] } : schema) };
}

const schema = {
  $schema: "http://json-schema.org/draft-07/schema#",
  title: `hsdemix pipeline, version ${PIPELINE_VERSION}`,
  description: "Paths are relative to the pipeline file.",
  type: "object",
  required: REQUIRED_KEYS,
  anyOf: ["scenes", "search"].map((name) => ({ properties: { [name]: true }, required: [name] })),
  additionalProperties: false,
  properties: Object.fromEntries([...KEYS].map(([name, key]) => [name, propertyOf(key)])),
};
console.log(JSON.stringify(schema, null, 2));
