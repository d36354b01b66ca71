// Which places the list shows.
import type { Place, TargetData } from "../data.js";
import { grouped } from "../format.js";
import { byId } from "./dom.js";
import type { Marks } from "./marks.js";

const FILTERS: Readonly<Record<string, (place: Place, marks: Marks) => boolean>> = {
  All: () => true,
  Confirmed: ({ check }) => check?.verdict === "confirmed",
  Possible: ({ check }) => check?.verdict === "possible",
  Unchecked: ({ check }) => check?.verdict === "unchecked" && check.bestMatch === null,
  Rejected: ({ check }) => check?.verdict === "rejected",
  "Not yet marked": (place, marks) => place.kind === "detection" && marks.of(place).review === null,
  "Marked true": (place, marks) => marks.of(place).review === "true",
  "Marked false": (place, marks) => marks.of(place).review === "false",
  "Marked unsure": (place, marks) => marks.of(place).review === "unsure",
};

/** The places that pass the menu and the search field. A number in that field is a rank to go to, and filters nothing. */
export function filteredPlaces({ places }: TargetData, marks: Marks): Place[] {
  const passes = FILTERS[byId<HTMLSelectElement>("filter").value || "All"];
  const sought = byId<HTMLInputElement>("find").value.trim().toLowerCase().replace(/^\d+$/, "");
  const wordsOf = (place: Place): string => [place.id, place.check?.bestMatch, marks.of(place).note].join("\n");
  return places.filter((place) => passes(place, marks) && wordsOf(place).toLowerCase().includes(sought));
}

export function clearFilter(): void {
  byId<HTMLSelectElement>("filter").value = "All";
  byId<HTMLInputElement>("find").value = "";
}

/** Offers the filters that some place passes, each with its count. */
export function showFilters({ places }: TargetData, marks: Marks): void {
  const menu = byId<HTMLSelectElement>("filter");
  const chosen = menu.value || "All";
  const options = Object.entries(FILTERS).flatMap(([name, passes]) => {
    const count = places.filter((place) => passes(place, marks)).length;
    const label = name === "All" ? name : `${name} (${grouped(count)})`;
    return count > 0 || name === chosen || name === "All" ? [new Option(label, name, false, name === chosen)] : [];
  });
  if (options.map(({ text }) => text).join("") !== menu.textContent) menu.replaceChildren(...options);
}
