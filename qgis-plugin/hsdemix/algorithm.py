"""What both algorithms share: QGIS's layers as the command's arguments."""

from __future__ import annotations

import re
import shlex
from typing import Any

from qgis.core import (
    QgsFeatureSink,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingUtils,
    QgsVectorFileWriter,
)

Parameters = dict[str, Any]

SUBDATASET = re.compile(r'(?:NETCDF|HDF5):"?(.+?)"?:/*([^:]+)', re.IGNORECASE)
REMOTE = {"/vsicurl/": "", "/vsis3/": "s3://"}


def scene_arguments(source: str) -> list[str]:
    """From GDAL's name for a raster."""
    subdataset = SUBDATASET.fullmatch(source)
    path = subdataset[1] if subdataset else source
    for prefix, scheme in REMOTE.items():
        if path.startswith(prefix):
            path = scheme + path.removeprefix(prefix)
    return [path, f"--variable={subdataset[2]}"] if subdataset else [path]


def split_flags(text: str) -> list[str]:
    """As a shell splits them, except that the backslashes of a Windows path stay."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        return list(lexer)
    except ValueError as error:
        raise QgsProcessingException("More flags: a quotation mark is not closed. Close it.") from error


class SceneAlgorithm(QgsProcessingAlgorithm):
    def createInstance(self) -> SceneAlgorithm:
        return type(self)()

    def add_advanced(self, parameter: QgsProcessingParameterDefinition) -> None:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.FlagAdvanced)
        self.addParameter(parameter)

    def add_scene(self) -> None:
        self.addParameter(QgsProcessingParameterRasterLayer("SCENE", "Hyperspectral scene"))
        self.add_advanced(QgsProcessingParameterString("FLAGS", "More flags, as on the command line", optional=True))

    def begin_arguments(self, parameters: Parameters, context: QgsProcessingContext) -> list[str]:
        layer = self.parameterAsRasterLayer(parameters, "SCENE", context)
        if layer is None or layer.providerType() != "gdal":
            raise QgsProcessingException("The scene must be a raster file. Choose a layer that was opened from one.")
        flags = split_flags(self.parameterAsString(parameters, "FLAGS", context))
        return [self.name(), *scene_arguments(layer.source()), *flags]

    def features_file(self, parameters: Parameters, name: str, context: QgsProcessingContext) -> str | None:
        """A GeoPackage of the features as QGIS has them: selected, filtered, or not yet saved."""
        source = self.parameterAsSource(parameters, name, context)
        if source is None:
            return None
        label = self.parameterDefinition(name).description()
        if source.featureCount() == 0:
            raise QgsProcessingException(f"{label}: there are no features. Draw or select some.")
        path: str = QgsProcessingUtils.generateTempFilename(f"{name.lower()}.gpkg")
        options = QgsVectorFileWriter.SaveVectorOptions()
        # The layer's own column "fid" need not be unique.
        options.driverName, options.layerOptions = "GPKG", ["FID=hsdemix_fid"]
        writer = QgsVectorFileWriter.create(
            path, source.fields(), source.wkbType(), source.sourceCrs(), context.transformContext(), options
        )
        if writer.hasError() or not writer.addFeatures(source.getFeatures(), QgsFeatureSink.FastInsert):
            raise QgsProcessingException(f"{label}: the features cannot be saved. {writer.errorMessage()}")
        # The file is whole only once its writer is gone.
        del writer
        return path
