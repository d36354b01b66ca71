// Runs in the index page: a click on a heading sorts its table, and a second click reverses it.
const NATURAL = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading: HTMLTableCellElement): void {
  const table = heading.closest("table") as HTMLTableElement;
  const isNumber = heading.classList.contains("number");
  const was = heading.getAttribute("aria-sort");
  const descends = was ? was === "ascending" : isNumber;
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descends ? "descending" : "ascending");
  const rows = Array.from(table.tBodies[0].rows, (row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: cell.dataset.value ?? cell.textContent ?? "" };
  });
  rows.sort((a, b) => {
    const order = isNumber ? Number(a.key) - Number(b.key) : NATURAL.compare(a.key, b.key);
    // Empty cells go last either way.
    return Number(a.key === "") - Number(b.key === "") || (descends ? -order : order);
  });
  table.tBodies[0].append(...rows.map(({ row }) => row));
}

for (const heading of document.querySelectorAll("th"))
  heading.querySelector("button")?.addEventListener("click", () => sortBy(heading));
