import { appendFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { describeWith, scratchFolders } from "../support/environment.js";
import { withRangeServer } from "../support/range-server.js";
import { expectWindows, infoOf, smallCube, translate, valuesOf, withScene, writeCube } from "../support/rasters.js";

const newFolder = scratchFolders();
const cube = smallCube(200, 300, 16);

describeWith(["gdal"], "a COG over HTTP", () => {
  let folder = "";
  beforeAll(() => {
    folder = newFolder();
    const source = writeCube(newFolder(), cube, {
      wavelength: `{${Array.from({ length: 16 }, (_, at) => 400 + 9 * at)}}`,
    });
    translate(source, join(folder, "x.tif"), "-of COG -co BLOCKSIZE=64 -a_srs EPSG:32633 -a_ullr 0 300 200 0");
  });

  test("is the same as on a disk, and a pixel fetches little of it", () =>
    withRangeServer(folder, async (origin, log) => {
      await withScene(`${origin}/x.tif`, async (scene) => {
        expect(scene.info).toEqual({ ...(await infoOf(join(folder, "x.tif"))), path: `${origin}/x.tif`, files: [] });
        await scene.read({ row: 150, column: 100, width: 1, height: 1 });
        expect(log.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThan(statSync(join(folder, "x.tif")).size / 5);
        await expectWindows(scene, cube.values, 3);
      });
    }));

  test("comes through busy answers, dropped connections and cut bodies", async () => {
    const faults = [
      (_, response) => response.writeHead(503).end(),
      (request) => request.socket.destroy(),
      (_, response) => response.writeHead(429, { "retry-after": "0" }).end(),
      (request, response) => {
        const [start, end] = request.headers.range.match(/\d+/g);
        const range = `bytes ${start}-${end}/${statSync(join(folder, "x.tif")).size}`;
        response.writeHead(206, { "content-range": range }).write("cut", () => request.socket.destroy());
      },
    ];
    const interfere = (request, response, number) => {
      if (number % 2 === 0 || !request.url.endsWith(".tif") || faults.length === 0) return false;
      faults.pop()(request, response);
      return true;
    };
    await withRangeServer(
      folder,
      (origin) => withScene(`${origin}/x.tif`, (scene) => expectWindows(scene, cube.values, 0)),
      interfere,
    );
    expect(faults).toEqual([]);
  });

  test("sends a password and a signature, and shows neither", () =>
    withRangeServer(folder, async (origin, log) => {
      const secret = (name) => `${origin.replace("//", "//ann:p%40ss@")}/${name}?sig=s3cret`;
      const { info, address } = await withScene(secret("x.tif"), (scene) => scene);
      expect(log[0]).toMatchObject({
        url: "/x.tif?sig=s3cret",
        headers: { authorization: `Basic ${btoa("ann:p@ss")}` },
      });
      expect(JSON.stringify(info)).not.toMatch(/p%40ss|s3cret/);
      expect(address.path).toBe(secret("x.tif"));
      const error = await infoOf(secret("absent.tif")).catch((error) => error);
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toBe(`${origin}/absent.tif: the server answers HTTP 404. Check the URL.`);
    }));
});

test("an ENVI pair is read from either URL, and a change on the server stops the reading", () => {
  const folder = newFolder();
  const path = writeCube(folder, cube);
  return withRangeServer(folder, async (origin) => {
    expect((await valuesOf(`${origin}/scene.hdr`)).every((value, at) => value === cube.values[at])).toBe(true);
    await withScene(`${origin}/scene.img`, async (scene) => {
      appendFileSync(path, "more");
      await expect(scene.read({ row: 100, column: 0, width: 200, height: 100 })).rejects.toThrow(
        /changed on the server/,
      );
    });
  });
});

test("a server that ignores ranges is refused, and one that stays busy is given up on", async () => {
  const always = (answer) => (_, response) => Boolean(answer(response));
  const opening = (origin) => infoOf(`${origin}/x.tif`).catch((error) => error);
  const whole = await withRangeServer(
    newFolder(),
    opening,
    always((response) => response.writeHead(200, { "content-length": 1e9 }).write("II*")),
  );
  expect(whole).toBeInstanceOf(InputError);
  expect(whole.message).toMatch(/does not honour range requests/);
  const busy = await withRangeServer(
    newFolder(),
    opening,
    always((response) => response.writeHead(500).end()),
  );
  expect(busy).not.toBeInstanceOf(InputError);
  expect(busy.message).toMatch(/6 requests failed \(HTTP 500\)/);
});
