// Numbers as the page writes them, both when it is made and when it runs.

export function significant(value: number, digits: number): string {
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

export function grouped(whole: number): string {
  return String(Math.round(whole)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function countText(count: number, noun: string): string {
  return `${count === 0 ? "no" : grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function areaText(squareMetres: number): string {
  if (squareMetres >= 1e6) return `${significant(squareMetres / 1e6, 3)} km²`;
  return `${squareMetres >= 100 ? grouped(squareMetres) : significant(squareMetres, 2)} m²`;
}

export function lengthText(metres: number): string {
  return metres >= 1000 ? `${significant(metres / 1000, 2)} km` : `${significant(metres, 2)} m`;
}
