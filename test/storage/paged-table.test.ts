import { join } from "node:path";
import { expect, test } from "vitest";
import { Table } from "../../src/storage/paged-table.js";
import { scratchFolders } from "../support/environment.js";

const folder = scratchFolders();

test.each([1, 10_000, 2 ** 22])(
  "a table keeps its records as a cache of up to %i bytes grows, and when parked",
  (bytes) => {
    const table = new Table(join(folder(), "table"), 2, bytes);
    const records = Array.from({ length: 3000 }, () => table.append());
    for (const record of records) table.set(record, 1, record);
    table.park();
    for (const record of records.toReversed()) table.edit(record)[1] += 0.5;
    table.park();
    expect(records.map((record) => [table.get(record, 0), table.get(record, 1)])).toEqual(
      records.map((record) => [0, record + 0.5]),
    );
    table.discard();
  },
);
