import { escapeMarkup } from "../../common/markup.js";
import { type GeoTransform, mapToPixel } from "../../geo/georeference.js";
import { type Window, wholeWindow } from "../../geo/window.js";
import type { MapGrid } from "./mosaic-grid.js";

export interface Band {
  readonly type: "Float32" | "Byte";
  readonly nodata: "nan" | "255";
}

export interface VrtSource {
  /** From the VRT's folder. */
  readonly path: string;
  readonly window: Window;
}

function inverse(t: GeoTransform): GeoTransform {
  const [column, row] = mapToPixel(t, 0, 0);
  const determinant = t[1] * t[5] - t[2] * t[4];
  return [column, t[5] / determinant, -t[2] / determinant, row, -t[4] / determinant, t[1] / determinant];
}

function tag(name: string, text: string | null, attributes: string = ""): string {
  return text === null ? "" : `<${name}${attributes}>${escapeMarkup(text)}</${name}>`;
}

function rectangle(name: string, { column, row, width, height }: Window): string {
  return `<${name} xOff="${column}" yOff="${row}" xSize="${width}" ySize="${height}"/>`;
}

/** With "./", GDAL cannot take a scene's name for a driver's prefix. */
function fileTag(name: string, path: string): string {
  return tag(name, `./${path}`, ' relativeToVRT="1"');
}

function dataset({ width, height, srs, transform }: MapGrid, attributes: string, body: string): string {
  return `<VRTDataset rasterXSize="${width}" rasterYSize="${height}"${attributes}>
  ${tag("SRS", srs)}
  ${tag("GeoTransform", transform.join(", "))}
${body}
</VRTDataset>
`;
}

/** Lays sources of the grid's own pixel size on it. Where they overlap, the last that has data shows. */
export function mosaicVrt(grid: MapGrid, { type, nodata }: Band, sources: readonly VrtSource[]): string {
  // With a source's size stated, GDAL opens it only when it reads there.
  const entries = sources.map(
    ({ path, window }) => `    <ComplexSource>
      ${fileTag("SourceFilename", path)}
      <SourceBand>1</SourceBand>
      <SourceProperties RasterXSize="${window.width}" RasterYSize="${window.height}" DataType="${type}"/>
      ${rectangle("SrcRect", wholeWindow(window))}
      ${rectangle("DstRect", window)}
      <NODATA>${nodata}</NODATA>
    </ComplexSource>`,
  );
  const band = `  <VRTRasterBand dataType="${type}" band="1">
    <NoDataValue>${nodata}</NoDataValue>
${entries.join("\n")}
  </VRTRasterBand>`;
  return dataset(grid, "", band);
}

/** A raster as it falls on another grid, by nearest neighbour. A mosaic can shift a source, but not turn or project it. */
export function warpedVrt(grid: MapGrid, { type, nodata }: Band, path: string, source: MapGrid): string {
  const systems = tag("SourceSRS", source.srs) + tag("TargetSRS", grid.srs);
  const reprojection = `<ReprojectTransformer><ReprojectionTransformer>${systems}</ReprojectionTransformer></ReprojectTransformer>`;
  const body = `  <VRTRasterBand dataType="${type}" band="1" subClass="VRTWarpedRasterBand">
    <NoDataValue>${nodata}</NoDataValue>
  </VRTRasterBand>
  <GDALWarpOptions>
    <ResampleAlg>NearestNeighbour</ResampleAlg>
    <WorkingDataType>${type}</WorkingDataType>
    <Option name="INIT_DEST">NO_DATA</Option>
    <Option name="ERROR_OUT_IF_EMPTY_SOURCE_WINDOW">FALSE</Option>
    ${fileTag("SourceDataset", path)}
    <Transformer>
      <GenImgProjTransformer>
        ${tag("SrcGeoTransform", source.transform.join())}
        ${tag("SrcInvGeoTransform", inverse(source.transform).join())}
        ${tag("DstGeoTransform", grid.transform.join())}
        ${tag("DstInvGeoTransform", inverse(grid.transform).join())}
        ${source.srs === grid.srs ? "" : reprojection}
      </GenImgProjTransformer>
    </Transformer>
    <BandList>
      <BandMapping src="1" dst="1">
        <SrcNoDataReal>${nodata}</SrcNoDataReal>
        <SrcNoDataImag>0</SrcNoDataImag>
        <DstNoDataReal>${nodata}</DstNoDataReal>
        <DstNoDataImag>0</DstNoDataImag>
      </BandMapping>
    </BandList>
  </GDALWarpOptions>`;
  return dataset(grid, ' subClass="VRTWarpedDataset"', body);
}
