import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer, request as send } from "node:http";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { wholeWindow } from "../../src/geo/window.js";
import { readText } from "../../src/storage/location.js";
import { authorizationFor, parseNetrc } from "../../src/storage/logins.js";
import { requestJson } from "../../src/storage/web.js";
import { withoutGeoPackages } from "../support/batch.js";
import { scratchFolders } from "../support/environment.js";
import { withRangeServer } from "../support/range-server.js";
import { expectWindows, infoOf, smallCube, withScene, writeCube } from "../support/rasters.js";

const newFolder = scratchFolders();
const folder = newFolder();
const cube = smallCube(100, 100, 16);
writeCube(folder, cube);

const servers = [];
async function serve(answer) {
  const log = [];
  const server = createServer((request, response) => {
    log.push({ url: request.url, method: request.method, ...request.headers });
    answer(request, response);
  });
  servers.push(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `127.0.0.1:${server.address().port}`;
  return { server, log, host, origin: `http://${host}` };
}

function useNetrc(text) {
  const path = join(newFolder(), "netrc");
  writeFileSync(path, text);
  vi.stubEnv("NETRC", path);
}

beforeEach(() => {
  useNetrc("");
  // GDAL, which is tried on a file with no header, would wait for a server on its own thread.
  withoutGeoPackages();
});
afterEach(() => {
  vi.unstubAllEnvs();
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});

describe("an archive that sends to a login host, and then to signed links that expire", () => {
  async function withArchive(use) {
    const state = { signature: 1 };
    const isExpired = (request, response) =>
      !request.url.endsWith(`?Signature=${state.signature}`) && Boolean(response.writeHead(403).end());
    const inFront = async (bucket, bucketLog) => {
      const login = await serve((request, response) => {
        if (request.headers.authorization !== `Basic ${btoa("ann:p#ss w0rd")}`) return response.writeHead(401).end();
        response.writeHead(302, { location: `${archive.origin}/back${request.url}` }).end();
      });
      const archive = await serve(({ url, headers }, response) => {
        if (url.startsWith("/back/"))
          return response.writeHead(302, { location: url.slice(5), "set-cookie": "pass=c00kie; Path=/" }).end();
        if (headers.cookie !== "pass=c00kie" && headers.authorization !== "Bearer t0ken==")
          return response.writeHead(302, { location: login.origin + url }).end();
        response.writeHead(307, { location: `${bucket}${url}?Signature=${state.signature}` }).end();
      });
      await use({ archive, login, bucketLog, expire: () => state.signature++ });
    };
    await withRangeServer(folder, inFront, isExpired);
  }

  const readAcrossExpiry = ({ archive, expire }) =>
    withScene(`${archive.origin}/scene.hdr`, async (scene) => {
      const before = archive.log.length;
      await scene.read(wholeWindow(scene.info));
      expect(archive.log.length).toBe(before);
      expire();
      await expectWindows(scene, cube.values, 1);
    });

  test("takes a password from .netrc, which only the login host sees", () =>
    withArchive(async (site) => {
      useNetrc(`default login any password leak\nmachine ${site.login.host}\r\n login ann password "p#ss w0rd"`);
      await readAcrossExpiry(site);
      expect(JSON.stringify([site.archive.log, site.bucketLog])).not.toMatch(/authorization/);
      expect(JSON.stringify([site.login.log, site.bucketLog])).not.toMatch(/c00kie/);
    }));

  test("takes a token, which only the archive sees", () =>
    withArchive(async (site) => {
      vi.stubEnv("HSDEMIX_TOKENS", `other.test=else ${site.archive.host}=t0ken==`);
      await readAcrossExpiry(site);
      expect(JSON.stringify([site.login.log, site.bucketLog])).not.toMatch(/t0ken|else/);
    }));

  test("names the host that wants a login, and gives it no other's", () =>
    withArchive(async ({ archive, login }) => {
      const error = await infoOf(`http://ann:hunter2@${archive.host}/scene.hdr`).catch((error) => error);
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toBe(
        `${archive.origin}/scene.hdr: ${login.host} answers HTTP 401. If it needs a login, give one for 127.0.0.1 in ~/.netrc or HSDEMIX_TOKENS.`,
      );
      expect(JSON.stringify(login.log)).not.toMatch(/authorization/);
    }));
});

test("a secret is for its own host, and does not follow a redirect out of https", () => {
  vi.stubEnv("HSDEMIX_TOKENS", "data.test=own");
  vi.stubEnv("EARTHDATA_TOKEN", "nasa");
  const sent = (url, asked = url) => authorizationFor(new URL(url), new URL(asked));
  expect(sent("https://DATA.test:8443/x")).toBe("Bearer own");
  expect(sent("https://data.lpdaac.earthdatacloud.nasa.gov/x")).toBe("Bearer nasa");
  const others = [
    "https://a.data.test",
    "https://data.test.other.test",
    "http://urs.earthdata.nasa.gov",
    "https://urs.earthdata.nasa.gov.test",
  ];
  expect(others.filter((url) => sent(url))).toEqual([]);
  expect(sent("http://data.test/x", "https://data.test/x")).toBeUndefined();
  vi.stubEnv("HSDEMIX_TOKENS", "bare-t0ken==");
  expect(() => sent("https://data.test")).toThrow(/^HSDEMIX_TOKENS: each token needs its host/);
});

test(".netrc may have comments, macros and quotes", () => {
  const text =
    '# machine no\nmachine A.test login a password #1\nmacdef init\nmachine no\nmachine no\n\nmachine b.test\n\tpassword "x \\"y" login default';
  expect(parseNetrc(text)).toEqual([
    { machine: "a.test", login: "a", password: "#1" },
    { machine: "b.test", login: "default", password: 'x "y' },
  ]);
});

test("JSON is posted again after a login, and a caller's header stays with its host", async () => {
  const login = await serve((_, response) => response.writeHead(302, { location: `${site.origin}/back` }).end());
  const site = await serve((request, response) => {
    if (request.url === "/page") return response.end("<!DOCTYPE html><html>");
    if (request.url === "/back") return response.writeHead(302, { location: "/search", "set-cookie": "in=1" }).end();
    if (!request.headers.cookie) return response.writeHead(302, { location: login.origin }).end();
    request.pipe(response);
  });
  const body = { collections: ["é"] };
  expect(await requestJson(`${site.origin}/search`, { body, headers: { "x-api-key": "k3y" } })).toEqual(body);
  expect(JSON.stringify(login.log)).not.toMatch(/k3y|POST/);
  await expect(requestJson(`${site.origin}/page`)).rejects.toThrow(/answers with a web page/);
});

test("a header and its data may each have their own signature", () =>
  withRangeServer(
    folder,
    async (origin) => {
      const [header, data] = ["hdr", "img"].map((ending) => `${origin}/scene.${ending}?sig=for-${ending}`);
      for (const path of [`${header}#${data}`, `${data}#${header}`])
        await withScene(path, async (scene) => {
          await expectWindows(scene, cube.values, 1);
          expect(JSON.stringify(scene.info)).not.toMatch(/for-/);
        });
      for (const path of [header, data])
        await expect(infoOf(path)).rejects.toThrow(/HTTP 403 for scene.*own signed URL after a "#"/);
    },
    ({ url }, response) => !/\.(\w+)\?sig=for-\1$/.test(url) && Boolean(response.writeHead(403).end()),
  ));

test("the proxy variables are followed", () =>
  withRangeServer(folder, async (origin) => {
    const { port } = new URL(origin);
    const proxy = await serve(({ url, headers }, response) =>
      send({ host: "127.0.0.1", port, path: new URL(url).pathname, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      ).end(),
    );
    const tunnels = [];
    proxy.server.on("connect", ({ url }, socket) => {
      tunnels.push(url);
      socket.end("HTTP/1.1 407 Who\r\nContent-Length: 0\r\n\r\n");
    });
    for (const name of ["http_proxy", "https_proxy"]) vi.stubEnv(name, `http://ann:pr0xy@${proxy.host}`);
    const header = readFileSync(join(folder, "scene.hdr"), "utf8");
    expect(await readText(`${origin}/scene.hdr`)).toBe(header);
    expect(proxy.log).toEqual([]);
    for (const name of ["no_proxy", "NO_PROXY"]) vi.stubEnv(name, "");
    expect(await readText(`${origin}/scene.hdr`)).toBe(header);
    expect(proxy.log).toMatchObject([
      { url: `${origin}/scene.hdr`, "proxy-authorization": `Basic ${btoa("ann:pr0xy")}` },
    ]);
    await expect(readText(`https://127.0.0.1:${port}/scene.hdr`)).rejects.toThrow(/proxy .* answers HTTP 407/);
    expect(tunnels).toEqual([`127.0.0.1:${port}`]);
  }));
