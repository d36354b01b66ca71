// One signed request to S3, and what its refusals mean.

import { createHash } from "node:crypto";
import aws4 from "aws4";
import { InputError } from "../../common/errors.js";
import { LIMITS } from "../../common/limits.js";
import { publicName } from "../paths.js";
import { BusyError, exchange, type Reader, type Request, type Response, readBody, withRetries } from "../request.js";
import { AbsentError, RefusedError } from "../source.js";
import { CREDENTIAL_CHAIN, currentAccount } from "./account.js";

export interface S3Request extends Request {
  readonly query?: Readonly<Record<string, string>>;
  /** Of a body that is a stream, in hexadecimal. The server checks what arrives against it. */
  readonly sha256?: string;
}

/** A conditional request whose condition did not hold. */
export class ConditionError extends InputError {}

const ERROR_BYTES = 2 ** 16;
const PASSING_CODES: readonly string[] = ["RequestTimeout", "ConditionalRequestConflict", "OperationAborted"];
const ADVICE: Readonly<Record<string, string>> = {
  NoSuchBucket: "Check the bucket's name, and AWS_ENDPOINT_URL",
  InvalidAccessKeyId: "Check the access key, and AWS_ENDPOINT_URL",
  SignatureDoesNotMatch: "Check the secret access key",
  ExpiredToken: "Log in again",
  InvalidToken: "Log in again",
  RequestTimeTooSkewed: "Set this machine's clock",
  InvalidObjectState: "Restore it from the archive first",
  NotImplemented: "Give a folder as the output, and copy it to the bucket afterwards",
};

/** The regions that AWS has named for buckets that were asked for elsewhere. */
const regions: Map<string, string> = new Map();

export function locate(path: string): { bucket: string; key: string } {
  const [, bucket, key = ""] = /^s3:\/\/([\w][\w.-]*)(?:\/(.*))?$/is.exec(path) ?? [];
  if (bucket && !/(^|\/)\.\.?(\/|$)/.test(key)) return { bucket, key };
  throw new InputError(
    `${publicName(path)}: this is not s3://BUCKET/KEY. Check its spelling, and keep credentials in the AWS variables or a profile.`,
  );
}

/** As signatures want it: everything but letters, digits and -._~ */
export function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function encodeKey(key: string): string {
  return key.split("/").map(encode).join("/");
}

/** The contents of each element called `name`. S3's answers are flat, and have no attributes below the root. */
export function elements(xml: string, name: string): string[] {
  return Array.from(xml.matchAll(new RegExp(`<${name}>(.*?)</${name}>`, "gs")), (match) => match[1]);
}

const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

export function field(xml: string, name: string): string {
  return (elements(xml, name)[0] ?? "").replace(/&(?:#(x?[\da-f]+)|(amp|lt|gt|quot|apos));/gi, (_, code, entity) =>
    code ? String.fromCodePoint(Number(`0${code}`)) : ENTITIES[entity],
  );
}

/** Other servers want the bucket in the path, and so does a name that AWS's certificate would not cover. */
export function bucketUrl(bucket: string, region: string, endpoint: URL | null): string {
  if (endpoint) return `${endpoint.origin}${endpoint.pathname.replace(/\/$/, "")}/${bucket}`;
  const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  return /^[a-z\d-]+$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
}

function errorOf(path: string, { status }: Response, xml: string, isSigned: boolean): Error {
  const code = field(xml, "Code").replace(/\W/g, "");
  const answer = `the server answers HTTP ${status}${code && ` (${code})`}`;
  if (PASSING_CODES.includes(code)) return new BusyError(code);
  if (Object.hasOwn(ADVICE, code)) return new InputError(`${path}: ${answer}. ${ADVICE[code]}.`);
  if (status === 412) return new ConditionError(`${path}: ${answer}.`);
  if (status === 404) return new AbsentError(`${path}: there is no such file. Check the path.`);
  if (status !== 403 && status !== 401)
    return new InputError(`${path}: ${answer}. Check the path, AWS_REGION and AWS_ENDPOINT_URL.`);
  const unsigned = `No credentials were found: set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. An instance's role needs the package ${CREDENTIAL_CHAIN}`;
  return new RefusedError(path, answer, isSigned ? "Check the path, and what your credentials are allowed" : unsigned);
}

/** One try at a request. `read` sees only a response of success, or 416. It follows no redirect. */
export async function sendToS3<T>(path: string, request: S3Request, read: Reader<T>): Promise<T> {
  const { bucket, key } = locate(path);
  const account = currentAccount();
  const place = `${account.endpoint} ${bucket}`;
  const region = regions.get(place) ?? account.region;
  const { method = "GET", body, query = {} } = request;
  const search = Object.entries(query).map(([name, value]) => `${name}=${encode(value)}`);
  const url = new URL(
    `${bucketUrl(bucket, region, account.endpoint)}/${encodeKey(key)}${search.length > 0 ? `?${search.join("&")}` : ""}`,
  );
  const text = typeof body === "string" ? body : "";
  const plain = {
    "x-amz-content-sha256": request.sha256 ?? createHash("sha256").update(text).digest("hex"),
    ...(method === "GET" ? {} : { "content-length": String(Buffer.byteLength(text)) }),
    ...(process.env.AWS_REQUEST_PAYER ? { "x-amz-request-payer": process.env.AWS_REQUEST_PAYER } : {}),
    ...request.headers,
  };
  const credentials = await account.credentials();
  const toSign = { service: "s3", region, method, host: url.host, path: url.pathname + url.search, headers: plain };
  const headers = credentials ? (aws4.sign(toSign, credentials).headers as Record<string, string>) : plain;
  return exchange(url, { ...request, headers }, async (response) => {
    if (response.status < 300 || response.status === 416) return read(response);
    const xml = String(await readBody(response, ERROR_BYTES));
    const named = String(response.headers["x-amz-bucket-region"] ?? field(xml, "Region"));
    if (named === region || !/^[a-z\d-]+$/.test(named)) throw errorOf(path, response, xml, credentials !== null);
    regions.set(place, named);
    throw new BusyError(`the bucket is in ${named}`);
  });
}

/** A whole exchange of XML, tried again while it fails in a way that may pass. */
export function callS3(path: string, request: S3Request): Promise<{ headers: Response["headers"]; text: string }> {
  return withRetries(path, () =>
    sendToS3(path, request, async (response) => {
      const text = String(await readBody(response, LIMITS.headerBytes));
      // A long request is answered 200 before it has ended.
      if (request.isSlow && text.includes("<Error>")) throw new BusyError(field(text, "Code"));
      return { headers: response.headers, text };
    }),
  );
}
