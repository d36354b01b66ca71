import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, join } from "node:path";

/**
 * Serves the files of a folder by ranges, on loopback, while `use` runs.
 * `interfere(request, response, number)` returns true if it has answered in the server's place.
 */
export async function withRangeServer(folder, use, interfere = (..._) => false) {
  const log = [];
  const server = createServer((request, response) => {
    const path = join(folder, basename(decodeURIComponent(request.url.split("?")[0])));
    const entry = { url: request.url, headers: request.headers, bytes: 0 };
    if (interfere(request, response, log.push(entry))) return;
    if (!existsSync(path)) return void response.writeHead(404).end();
    const file = readFileSync(path);
    const [start, end] = (request.headers.range ?? `0-${file.length}`).match(/\d+/g).map(Number);
    if (start >= file.length) return void response.writeHead(416).end();
    const body = file.subarray(start, end + 1);
    entry.bytes = body.length;
    response.writeHead(206, { "content-range": `bytes ${start}-${start + body.length - 1}/${file.length}` }).end(body);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    return await use(`http://127.0.0.1:${server.address().port}`, log);
  } finally {
    server.closeAllConnections();
    server.close();
  }
}
