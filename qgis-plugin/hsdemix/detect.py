from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputHtml,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from .algorithm import Parameters, SceneAlgorithm
from .command import run_json

HELP = """Finds materials in a hyperspectral scene, and adds each one's scores and detections to the map.

Give a file of spectra, features drawn on examples of the target, or both. To take only some of the file's spectra, \
give their names with semicolons between: each name is a target. Examples join the one target that is named.

To teach the next run, fill in the detections' column "review" with true or false, and give that layer as the marks."""

# The flag that each optional input becomes.
FEATURE_FLAGS = {"REJECT": "--reject", "REVIEW": "--review", "AOI": "--aoi"}
NUMBER_FLAGS = {"THRESHOLD": "--threshold", "MIN_PIXELS": "--min-pixels"}


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Processing loads a layer without the style that lies beside it."""

    def postProcessLayer(
        self, layer: QgsMapLayer, _context: QgsProcessingContext, _feedback: QgsProcessingFeedback
    ) -> None:
        layer.loadNamedStyle(str(Path(layer.source()).with_suffix(".qml")))
        layer.triggerRepaint()


# QGIS takes each one over, but it is the Python object that has the method.
STYLERS: list[Styler] = []


def load_when_done(path: str, name: str, context: QgsProcessingContext) -> None:
    details = QgsProcessingContext.LayerDetails(name, context.project(), name)
    details.forceName = True
    STYLERS.append(Styler())
    details.setPostProcessor(STYLERS[-1])
    context.addLayerToLoadOnCompletion(path, details)


class Detect(SceneAlgorithm):
    def name(self) -> str:
        return "detect"

    def displayName(self) -> str:
        return "Detect targets"

    def shortHelpString(self) -> str:
        return HELP

    def initAlgorithm(self, _configuration: object = None) -> None:
        Features, File, Number = (
            QgsProcessingParameterFeatureSource,
            QgsProcessingParameterFile,
            QgsProcessingParameterNumber,
        )
        self.add_scene()
        self.addParameter(File("SPECTRA", "Spectra of the targets", optional=True))
        self.addParameter(QgsProcessingParameterString("NAMES", "Names, with semicolons between", optional=True))
        self.addParameter(Features("EXAMPLES", "Examples of the target", optional=True))
        self.addParameter(Features("REJECT", "False alarms to reject", optional=True))
        self.addParameter(Features("REVIEW", "Marks from a review", optional=True))
        self.addParameter(Features("AOI", "Area of interest", optional=True))
        self.addParameter(File("LIBRARY", "Library of other materials, to verify against", optional=True))
        self.add_advanced(Number("THRESHOLD", "Threshold", Number.Double, optional=True))
        self.add_advanced(Number("MIN_PIXELS", "Fewest pixels in a detection", optional=True, minValue=1))
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the results"))
        self.addOutput(QgsProcessingOutputVectorLayer("DETECTIONS", "Detections of the first target"))
        self.addOutput(QgsProcessingOutputMultipleLayers("LAYERS", "Scores and detections of all targets"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def targets(self, parameters: Parameters, context: QgsProcessingContext) -> list[str]:
        spectra = self.parameterAsFile(parameters, "SPECTRA", context)
        names = [name.strip() for name in self.parameterAsString(parameters, "NAMES", context).split(";")]
        names = [name for name in names if name]
        examples = self.features_file(parameters, "EXAMPLES", context)
        if examples is None:
            if names and not spectra:
                raise QgsProcessingException("Names choose among spectra. Give a file of spectra, or examples.")
            return [f"{spectra}#{name}" for name in names] or ([spectra] if spectra else [])
        if len(names) > 1:
            raise QgsProcessingException("Examples are of one target. Give one name.")
        chosen = [f"{spectra}#{names[0]}" if names else spectra] if spectra else []
        # The command would take these for the end of the name, or for part of a path.
        label = names[0].translate(str.maketrans("=/\\", "___")) if names else "target"
        return [f"{label}={source}" for source in [*chosen, examples]]

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        out = Path(self.parameterAsString(parameters, "OUTPUT", context))
        flags: list[tuple[str, object]] = [("--target", target) for target in self.targets(parameters, context)]
        flags += [(flag, self.features_file(parameters, name, context)) for name, flag in FEATURE_FLAGS.items()]
        flags += [
            (flag, self.parameterAsDouble(parameters, name, context))
            for name, flag in NUMBER_FLAGS.items()
            if parameters.get(name) is not None
        ]
        flags += [("--library", self.parameterAsFile(parameters, "LIBRARY", context) or None), ("--out", out)]
        given = [f"{flag}={value}" for flag, value in flags if value is not None]
        record = run_json([*self.begin_arguments(parameters, context), *given], feedback)
        if record is None:
            return {}

        layers: list[str] = []
        for name, target in sorted(record["targets"].items(), key=lambda entry: entry[1]["class"]):
            feedback.pushInfo(f"{name}: {target['detections']} detected above {target['threshold']:.4g}")
            for kind in ("detections", "score"):
                layers.append(str(out / target["files"][kind]))
                load_when_done(layers[-1], f"{name} {kind}", context)
        return {"OUTPUT": str(out), "DETECTIONS": layers[0], "LAYERS": layers, "REPORT": str(out / "report.html")}
