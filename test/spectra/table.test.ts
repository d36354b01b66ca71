import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readSpectra } from "../../src/spectra/read.js";
import { scratchFolders } from "../support/environment.js";
import { put, range } from "../support/spectra.js";

const folder = scratchFolders()();
const read = async (content) =>
  (await readSpectra(put(folder, "t.csv", content))).map(({ name, wavelengths, values }) => [
    name,
    wavelengths,
    [...values],
  ]);

const NM = [400, 500, 625];
const TWO = [
  ["roof", NM, [0.1, 0.25, 0.3]],
  ["dry grass", NM, [0.5, 0.4, 0.75]],
];
const BODY = "400,0.1,0.5\n500,0.25,0.4\n625,0.3,0.75\n";
const PLAIN = `wavelength,roof,dry grass\n${BODY}`;

describe("a table", () => {
  it.each(
    Object.entries({
      plain: PLAIN,
      "in UTF-16 with CRLF": Buffer.from(`\uFEFF${PLAIN.replaceAll("\n", "\r\n")}`, "utf16le"),
      "with semicolons and decimal commas": `sep=;\n${PLAIN.replaceAll(",", ";").replaceAll(".", ",")}`,
      "with quoted decimal commas": PLAIN.replace(/0\.(\d+)/g, '"0,$1"'),
      "with each line in quotes": PLAIN.replace(/.+/g, '"$&"'),
      "with spaces after commas": PLAIN.replaceAll(",", " , "),
      "aligned by spaces": `# Wavelength (nm)  roof  "dry grass"\n${BODY.replaceAll(",", "   ")}`,
      "aligned by spaces, with a row commented out": `nm roof "dry grass"\n${BODY.replace("500", "# 450,9,9\n500").replaceAll(",", " ")}`,
      "under a title": `Wavelength and reflectance, 12" tiles\n2024\n,,\n${PLAIN}\nMean,0.2,0.5\n`,
      "with a row of units": `Wavelength,roof,dry grass\nnm,-,-\n${BODY}`,
      "with metadata under the heading": `Wavelength,roof,dry grass\nLatitude,48.1,48.2\n${BODY}`,
      "with names above the heading": `,roof,dry grass\nWavelength,Reflectance,Reflectance\n${BODY}`,
      "with metadata for a heading": `File Name,roof,dry grass\nGain,500,510\nSite,a,b\n${BODY}`,
      "with comments and a repeated heading": PLAIN.replace("500", "# 450,9,9\nwavelength,roof,dry grass\n500"),
      "headed in another language": `Długość fali,roof,dry grass\n${BODY}`,
      "in micrometres": "wl_um,roof,dry grass\n0.4,0.1,0.5\n0.5,0.25,0.4\n0.625,0.3,0.75\n",
      "in micrometres under a wrong heading": "Wavelength (nm),roof,dry grass\n.4,.1,.5\n.5,.25,.4\n.625,.3,.75\n",
      "in wavenumbers": "Wavenumber (cm-1),roof,dry grass\n25000,0.1,0.5\n20000,0.25,0.4\n16000,0.3,0.75\n",
      "with units in the cells": PLAIN.replace(/^\d+/gm, "$& nm"),
      "with an index, bands, widths, deviations and notes":
        ",band,wavelength,fwhm,roof,roof_sd,dry grass,note\n0,1,400,5,.1,.01,.5,\n1,2,500,5,.25,.01,.4,ok\n2,3,625,5,.3,.01,.75,\n",
      "with R's row names and spaces": '"wl" "roof" "dry grass"\n"1" 400 .1 .5\n"2" 500 .25 .4\n"3" 625 .3 .75\n',
      "with R's row names and tabs": "wl\troof\tdry grass\n1\t400\t.1\t.5\n2\t500\t.25\t.4\n3\t625\t.3\t.75\n",
      "with errors and a count of pixels":
        "fid,nm,roof,roof_se,dry grass,var(dry grass),Std. Dev.,SD (%),n\n1,400,.1,.01,.5,.02,.1,2,25\n2,500,.25,.01,.4,.03,.1,2,25\n3,625,.3,.02,.75,.01,.1,3,25\n",
      "in long form, with numbers that describe each sample":
        "sample,lat,plot,nm,value\nroof,48.1,7,400,.1\nroof,48.1,7,500,.25\nroof,48.1,7,625,.3\ndry grass,48.2,9,400,.5\ndry grass,48.2,9,500,.4\ndry grass,48.2,9,625,.75\n",
      "with the wavelengths last": "roof,dry grass,wavelength\n.1,.5,400\n.25,.4,500\n.3,.75,625\n",
      "in pairs": "wavelength,roof,wavelength,dry grass\n400,.1,400,.5\n500,.25,500,.4\n625,.3,625,.75\n",
      "in long form":
        "sample,wavelength,value\nroof,400,.1\nroof,500,.25\nroof,625,.3\ndry grass,400,.5\ndry grass,500,.4\ndry grass,625,.75\n",
      "by rows": "wavelength,400,500,625\nroof,0.1,0.25,0.3\ndry grass,0.5,0.4,0.75\n",
      "by rows from R":
        '"","class","X400","X500","X625","year"\n"1","roof",.1,.25,.3,2020\n"2","dry grass",.5,.4,.75,2021\n',
      "by rows under a title":
        "Survey\n\nid;name;0,4 um;0,5 um;0,625 um\n7;roof;0,1;0,25;0,3\n8;dry grass;0,5;0,4;0,75\n;Total;1;1;1\n",
      "by rows, with the names last": "400,500,625,name\n.1,.25,.3,roof\n.5,.4,.75,dry grass\n",
    }),
  )("is read %s", async (_, content) => expect(await read(content)).toEqual(TWO));

  it("names spectra after the file where it has no heading", async () => {
    expect(await read(BODY)).toEqual(TWO.map(([, ...rest], i) => [`t ${i + 1}`, ...rest]));
  });

  it.each(["", "Unnamed: 0", "OBJECTID", "Detector element"])(
    "passes over a filtered index headed %j",
    async (name) => {
      const rows = range(30, 5).map((i) => `${i < 20 ? i : i + 4},${400 + 10 * i},0.${i}`);
      expect((await read([`${name},wavelength,roof`, ...rows].join("\n"))).map(([own]) => own)).toEqual(["roof"]);
    },
  );

  it("keeps spectra whose names only sound like statistics", async () => {
    const spectra = await read("nm,Se,std white,count\n400,.1,.9,120\n500,.2,.9,340\n600,.3,.9,310\n");
    expect(spectra.map(([name]) => name)).toEqual(["Se", "std white", "count"]);
  });

  it("is by columns when samples have numbers that could be wavelengths", async () => {
    const rows = range(20, 400, 10).map((nm) => `${nm},.1,.2,.3`);
    const spectra = await read(["wavelength,1001,1002,1003", ...rows].join("\n"));
    expect(spectra.map(([name]) => name)).toEqual(["1001", "1002", "1003"]);
  });

  it("is by rows when many samples have numbers that could be wavelengths", async () => {
    const nm = range(10, 400, 10);
    const spectra = await read([`id,${nm}`, ...range(40, 1001).map((id) => `${id},${nm.map(() => 0.5)}`)].join("\n"));
    expect([spectra.length, spectra[0][0], spectra[0][1]]).toEqual([40, "1001", nm]);
  });

  it.each([
    ["band,a\n3,30\n1,10\n4,40\n", [10, NaN, 30, 40]],
    ["Band,a\n0,10\n1,20\n2,30\n", [10, 20, 30]],
    ["band,a\nB1,10\nB2,20\nB3,30\n", [10, 20, 30]],
    ["name,band_1,band_2,band_3\na,10,20,30\n", [10, 20, 30]],
    ["a\n10\n20\n15\n", [10, 20, 15]],
    ["a\n0,1\n0,25\n0,15\n", [0.1, 0.25, 0.15]],
  ])("places values by band number in %j", async (content, values) => {
    expect(await read(content)).toEqual([["a", null, values]]);
  });

  it("makes gaps of fill, and keeps zeros and small negatives", async () => {
    const cells = ["-1.23e34", "-1.2300000e+034", "-9999", "NaN", "", "NA", "#N/A", "0", "-0.01", "\u22121"];
    const [[, , values]] = await read(`wavelength,a\n${cells.map((cell, i) => `${400 + i},${cell}\n`).join("")}`);
    expect(values).toEqual([...Array(7).fill(NaN), 0, -0.01, -1]);
  });

  it("tells thousands from decimals by the other cells", async () => {
    expect(await read("wavelength;a\n999,5;1.234\n1.000,5;2.345,5\n")).toEqual([
      ["a", [999.5, 1000.5], [1234, 2345.5]],
    ]);
    expect(await read('wavelength,a\n999,0.5\n"1,000",1.234\n')).toEqual([["a", [999, 1000], [0.5, 1.234]]]);
  });

  it("declares percent only where the values bear it out", async () => {
    const scale = async (value) =>
      (await readSpectra(put(folder, "p.csv", `nm,Reflectance (%)\n400,${value}\n500,${value}\n`)))[0].reflectanceScale;
    expect([await scale(35), await scale(0.35), await scale("0.35%")]).toEqual([100, null, 100]);
  });

  it.each([
    [PLAIN.replace("0.25", "0.2S"), /line 3: "0.2S" is not a number/],
    [PLAIN.replace("400", "4O0"), /line 2: "4O0" is no wavelength/],
    [PLAIN.replace("500", ""), /line 3: an empty cell is no wavelength/],
    [PLAIN.replace("625", "62S"), /line 4: "62S" is no wavelength/],
    [PLAIN.replace("500", "0.5"), /line 3: 0.5 is no wavelength in the units of the rest/],
    [PLAIN.replace("0.25,", ""), /line 3: it has 2 cells where the table has 3/],
    [PLAIN.slice(0, -6), /line 4: it has 2 cells/],
    [PLAIN.replaceAll(".", ","), /decimal commas/],
    ["wavelength;a\n400;987\n500;1.234\n", /line 3: "1.234" may have a decimal mark or a thousands separator/],
    ["name,400,410,420,43O,440\na,1,2,3,4,5\n", /line 1: "43O" in column 5 is no wavelength/],
    ["name,400,410,420\nroof, red,1,2,3\n", /line 2: it has 5 cells where line 1 has 4/],
    ["wavelength,a\n400,1\n500,2\n600,3\n400,4\n500,5\n600,6\n", /line 5: the wavelengths start over/],
    ["band,a\n1,1\n2,2\n2,3\n", /band 2 is listed twice/],
    ["band,a\n1,1\n900000000,2\n", /past the limit/],
    ["a,b\n0.3,0.1\n0.1,0.2\n0.2,0.4\n", /found no spectra/],
    ["\n", /is empty/],
  ])("refuses %j", (content, message) => expect(read(content)).rejects.toThrow(message));

  it("reads back any library, in either layout and with any separator", async () => {
    const library = fc.record({
      samples: fc.integer({ min: 3, max: 40 }),
      first: fc.integer({ min: 3500, max: 9000 }),
      names: fc.uniqueArray(
        fc.stringMatching(/^[A-Z]{3}[a-z0-9 ,;é"]{0,6}q$/).filter((name) => !name.includes("  ")),
        { minLength: 1, maxLength: 5 },
      ),
      values: fc.array(fc.integer({ min: 0, max: 99999 }), { minLength: 200, maxLength: 200 }),
      separator: fc.constantFrom(",", ";", "\t", "|"),
      mark: fc.constantFrom(".", ","),
      byRows: fc.boolean(),
    });
    const property = fc.asyncProperty(library, async ({ samples, first, names, values, separator, mark, byRows }) => {
      const nm = range(samples, first, 55).map((tenths) => tenths / 10);
      const spectra = names.map((name, i) => [name, nm, nm.map((_, j) => values[i * 40 + j] / 1e5)]);
      const rows = [["wavelength", ...nm], ...spectra.map(([name, , own]) => [name, ...own])];
      const spell = (cell) => (typeof cell === "number" ? String(cell).replace(".", mark) : cell);
      const quote = (cell) =>
        cell.includes(separator) || cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell;
      const table = byRows ? rows : rows[0].map((_, j) => rows.map((row) => row[j]));
      expect(await read(table.map((row) => row.map(spell).map(quote).join(separator)).join("\n"))).toEqual(spectra);
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

it.each([2, 40])("a spectrum by band numbers may begin with %i empty cells", async (gap) => {
  const values = range(50).map((band) => (band < gap ? Number.NaN : band / 64));
  const rows = values.map((value, band) => `${band + 1},${value || ""}\n`);
  expect(await read(`band,roof\n${rows.join("")}`)).toEqual([["roof", null, values]]);
});
