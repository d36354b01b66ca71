import { findHeader } from "../../raster/formats/envi/files.js";
import { isEnviHeader, parseEnviHeader } from "../../raster/formats/envi/header.js";
import { children, parseXml, textOf, type XmlElement } from "../../raster/metadata/xml.js";
import type { SceneInfo } from "../../raster/scene.js";
import { fileName, findBeside, readSidecar } from "../../storage/location.js";

export interface ClassName {
  readonly value: number;
  readonly name: string;
}

/** GDAL's code for a column of text in an attribute table. */
const TEXT_FIELD = "2";

function numbered(names: readonly string[]): ClassName[] {
  return names.map((name, value) => ({ value, name }));
}

function textsOf(element: XmlElement | undefined, ...path: string[]): string[] {
  return children(element, ...path).map((child) => textOf(child) ?? "");
}

function fromTable(table: XmlElement | undefined): ClassName[] {
  const fields = children(table, "FieldDefn");
  const valueField = fields.findIndex((field) => /^(value|class|min)$/i.test(textOf(field, "Name") ?? ""));
  const isText = (i: number): boolean => textOf(fields[i], "Type") === TEXT_FIELD;
  return children(table, "Row").flatMap((element, row) => {
    const cells = textsOf(element, "F");
    const value = valueField < 0 || isText(valueField) ? row : Number(cells[valueField]);
    return cells.filter((_, i) => isText(i)).map((name) => ({ value, name }));
  });
}

async function fromAuxXml(path: string): Promise<ClassName[]> {
  const text = await readSidecar(path);
  try {
    const [band] = children(parseXml(text, path), "PAMDataset", "PAMRasterBand");
    return [
      ...numbered(textsOf(band, "CategoryNames", "Category")),
      ...fromTable(children(band, "GDALRasterAttributeTable")[0]),
    ];
  } catch {
    // Classes can still be chosen by number, and the error for a name says that there are none.
    return [];
  }
}

async function fromHeader(path: string): Promise<ClassName[]> {
  const text = await readSidecar(path);
  return isEnviHeader(text) ? numbered(parseEnviHeader(text, path).list("class names") ?? []) : [];
}

/** The names of a classification's values, from ENVI's header or from GDAL's categories and attribute table. */
export async function classNames({ files, path }: SceneInfo): Promise<ClassName[]> {
  const data = files[0] ?? path;
  const [header, aux] = [await findHeader(data), await findBeside(data, [`${fileName(data)}.aux.xml`])];
  const names = [...(header ? await fromHeader(header) : []), ...(aux ? await fromAuxXml(aux) : [])];
  return names.filter(({ name }) => name);
}
