from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from .algorithm import Parameters, SceneAlgorithm
from .command import run_json

HELP = """Says which spectrum of a library best explains each place, against the ground around it.

The result has a point for each place, labelled with its best match. The log lists the runners-up."""

FIELDS = {
    "name": QVariant.String,
    "best_match": QVariant.String,
    "closest": QVariant.String,
    "evidence": QVariant.Double,
    "fit": QVariant.Double,
    "fill_fraction": QVariant.Double,
    "pixels": QVariant.Int,
}


class Labeller(QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(
        self, layer: QgsMapLayer, _context: QgsProcessingContext, _feedback: QgsProcessingFeedback
    ) -> None:
        halo, text, settings = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
        halo.setEnabled(True)
        text.setBuffer(halo)
        settings.fieldName = "best_match"
        settings.setFormat(text)
        layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
        layer.setLabelsEnabled(True)


# QGIS takes each one over, but it is the Python object that has the method.
LABELLERS: list[Labeller] = []


def feature_of(place: dict[str, Any], fields: QgsFields) -> QgsFeature:
    """`closest` and its figures are of the leading spectrum, also where the best match is none of them."""
    closest: dict[str, Any] = next(iter(place["matches"]), {})
    feature = QgsFeature(fields)
    figures = [closest.get(key) for key in ("name", "evidence", "fit", "fillFraction")]
    feature.setAttributes([place["name"], place["bestMatch"], *figures, place["pixels"]])
    # QGIS hangs an image that has no position below the x axis.
    in_pixels = (place["column"] + 0.5, -place["row"] - 0.5)
    x, y = in_pixels if place["longitude"] is None else (place["longitude"], place["latitude"])
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
    return feature


class Identify(SceneAlgorithm):
    def name(self) -> str:
        return "identify"

    def displayName(self) -> str:
        return "Identify places"

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        self.add_scene()
        self.addParameter(QgsProcessingParameterFeatureSource("PLACES", "Places"))
        self.addParameter(QgsProcessingParameterFile("LIBRARY", "Library of spectra"))
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", "Identified places"))

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        flags = [
            f"--at={self.features_file(parameters, 'PLACES', context)}",
            f"--library={self.parameterAsFile(parameters, 'LIBRARY', context)}",
        ]
        result = run_json([*self.begin_arguments(parameters, context), *flags], feedback)
        if result is None:
            return {}

        fields = QgsFields()
        for name, kind in FIELDS.items():
            fields.append(QgsField(name, kind))
        is_placed = all(place["longitude"] is not None for place in result["places"])
        system = QgsCoordinateReferenceSystem("EPSG:4326" if is_placed else "")
        sink, destination = self.parameterAsSink(parameters, "OUTPUT", context, fields, QgsWkbTypes.Point, system)
        for place in result["places"]:
            if sink is None or not sink.addFeature(feature_of(place, fields)):
                raise QgsProcessingException(self.invalidSinkError(parameters, "OUTPUT"))
            matches = ", ".join(f"{match['name']} ({match['evidence']:.1f})" for match in place["matches"][:3])
            feedback.pushInfo(f"{place['name']}: {place['bestMatch']}. By evidence: {matches}")
        if context.willLoadLayerOnCompletion(destination):
            LABELLERS.append(Labeller())
            context.layerToLoadOnCompletionDetails(destination).setPostProcessor(LABELLERS[-1])
        return {"OUTPUT": destination}
