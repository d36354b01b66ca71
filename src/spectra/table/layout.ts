import { columnLayouts } from "./by-columns.js";
import { rowLayouts } from "./by-rows.js";
import type { Table } from "./rows.js";
import { EVIDENCE, type Layout } from "./sheet.js";

/** The likeliest way to read a table, with one spectrum a column or a row. */
export function bestLayout(path: string, table: Table): Layout | undefined {
  const columns = columnLayouts(path, table);
  const sure = columns.find(({ evidence }) => evidence >= EVIDENCE.shape);
  // Above a column of wavelengths, only the last row can be a rival: the others are metadata.
  const rows = rowLayouts(path, table, sure?.start ?? table.rows.length).filter(
    ({ start, length }) => !sure || start >= sure.start - 1 || length > sure.length,
  );
  return [...columns, ...rows].sort((a, b) => b.evidence - a.evidence || b.length - a.length)[0];
}
