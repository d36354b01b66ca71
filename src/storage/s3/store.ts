import { InputError } from "../../common/errors.js";
import { readingByRanges } from "../ranges.js";
import { AbsentError } from "../source.js";
import type { GdalName, Listed, ListOptions, Store } from "../store.js";
import { currentAccount } from "./account.js";
import { callS3, elements, field, locate, sendToS3 } from "./send.js";
import { s3Writer } from "./writer.js";

async function list(folder: string, { start = "", deep = false }: ListOptions): Promise<Listed[]> {
  const { bucket, key } = locate(folder);
  const prefix = key.replace(/([^/])$/, "$1/");
  const query: Record<string, string> = {
    "list-type": "2",
    prefix: prefix + start,
    ...(deep ? {} : { delimiter: "/" }),
  };
  const listed: Listed[] = [];
  for (;;) {
    const { text } = await callS3(`s3://${bucket}`, { query });
    // Anything else would pass for an empty folder.
    if (!/<\/ListBucketResult>|<ListBucketResult[^>]*\/>/.test(text))
      throw new InputError(`${folder}: the server's answer is no listing of S3. Check AWS_ENDPOINT_URL.`);
    for (const object of elements(text, "Contents")) {
      const name = field(object, "Key").slice(prefix.length);
      // A console's "create folder" leaves an empty object whose name ends in a slash.
      if (name !== "" && !name.endsWith("/")) listed.push({ name, isFile: true });
    }
    for (const inner of elements(text, "CommonPrefixes"))
      listed.push({ name: field(inner, "Prefix").slice(prefix.length, -1), isFile: false });
    const token = field(text, "NextContinuationToken");
    if (field(text, "IsTruncated") !== "true") return listed;
    if (!token || token === query["continuation-token"])
      throw new InputError(`${folder}: the server's listing stops short. It must support ListObjectsV2.`);
    query["continuation-token"] = token;
  }
}

/** GDAL before 3.11 does not read AWS_ENDPOINT_URL, and would ask AWS itself. */
async function forGdal(path: string): Promise<GdalName> {
  const { bucket, key } = locate(path);
  const { endpoint, region, credentials } = currentAccount();
  const keys = await credentials();
  const config = {
    AWS_REGION: region,
    AWS_NO_SIGN_REQUEST: keys ? "NO" : "YES",
    ...(keys && {
      AWS_ACCESS_KEY_ID: keys.accessKeyId,
      AWS_SECRET_ACCESS_KEY: keys.secretAccessKey,
      AWS_SESSION_TOKEN: keys.sessionToken ?? "",
    }),
    ...(endpoint && {
      AWS_S3_ENDPOINT: endpoint.host + endpoint.pathname.replace(/\/$/, ""),
      AWS_HTTPS: endpoint.protocol === "https:" ? "YES" : "NO",
      AWS_VIRTUAL_HOSTING: "FALSE",
    }),
  };
  return { name: `/vsis3/${bucket}/${key}`, config };
}

const reading: ReturnType<typeof readingByRanges> = readingByRanges((path, request, read) => {
  // A request for no key would be answered with the bucket's listing.
  if (!/[^/]$/.test(locate(path).key)) throw new AbsentError(`${path}: this is a folder. Give a file in it.`);
  return sendToS3(path, request, read);
});

/** Amazon S3, and the servers that speak its protocol. */
export const store: Store = { ...reading, list, forGdal, writer: s3Writer(reading) };
