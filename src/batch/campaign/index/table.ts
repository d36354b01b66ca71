import { escapeMarkup } from "../../../common/markup.js";

export interface Column<Row> {
  readonly heading: string;
  /** The cell's markup. */
  cell(row: Row): string;
  /** Where the column sorts by a number; null leaves the cell empty. */
  value?(row: Row): number | null;
}

export function link(href: string, text: string): string {
  return `<a href="${escapeMarkup(href)}">${escapeMarkup(text)}</a>`;
}

export function textColumn<Row>(heading: string, text: (row: Row) => string): Column<Row> {
  return { heading, cell: (row) => escapeMarkup(text(row)) };
}

export function numberColumn<Row>(
  heading: string,
  value: (row: Row) => number | null,
  format: (value: number) => string,
): Column<Row> {
  return { heading, value, cell: (row) => format(value(row) ?? 0) };
}

/** A table that the page's script sorts. It scrolls sideways on a narrow screen, and its first column stays. */
export function table<Row>(id: string, columns: readonly Column<Row>[], rows: readonly Row[]): string {
  const head = columns.map(
    ({ heading, value }) =>
      `<th scope="col"${value ? ' class="number"' : ""}><button>${escapeMarkup(heading)}</button></th>`,
  );
  const cellOf = (row: Row, { cell, value }: Column<Row>): string => {
    if (!value) return `<td>${cell(row)}</td>`;
    const number = value(row);
    return `<td class="number" data-value="${number ?? ""}">${number === null ? "" : cell(row)}</td>`;
  };
  const body = rows.map((row) => `<tr>${columns.map((column) => cellOf(row, column)).join("")}</tr>`);
  return `<div class="table"><table id="${id}"><thead><tr>${head.join("")}</tr></thead><tbody>\n${body.join("\n")}\n</tbody></table></div>`;
}
