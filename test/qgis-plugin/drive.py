"""Installs the plugin's zip in headless QGIS, uses it as an analyst would, and prints what came of it as JSON.

drive.py ZIP SAMPLE_FOLDER WORK_FOLDER
"""

import json
import os
import sys
import zipfile

from qgis.core import (
    QgsApplication,
    QgsCoordinateTransform,
    QgsFeature,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor

archive, sample, work = sys.argv[1:]
application = QgsApplication([], True, f"{work}/profile")
application.initQgis()
zipfile.ZipFile(archive).extractall(f"{work}/plugins")
sys.path[:0] = [f"{work}/plugins", f"{QgsApplication.pkgDataPath()}/python/plugins"]

import processing  # noqa: E402
import qgis.utils  # noqa: E402
from processing.core.Processing import Processing  # noqa: E402

Processing.initialize()
qgis.utils.plugin_paths = [f"{work}/plugins"]
qgis.utils.updateAvailablePlugins()
assert qgis.utils.loadPlugin("hsdemix") and qgis.utils.startProcessingPlugin("hsdemix")

project = QgsProject.instance()
scene = QgsRasterLayer(f"{sample}/scene.img", "scene")
truth = QgsVectorLayer(f"{sample}/truth.geojson", "truth")
project.addMapLayers([scene, truth])
spectra = f"{sample}/targets.csv"


def run(name, feedback=None, **parameters):
    context = QgsProcessingContext()
    context.setProject(project)
    parameters = {"SCENE": scene, **parameters}
    return processing.runAndLoadResults(f"hsdemix:{name}", parameters, feedback or QgsProcessingFeedback(), context)


def selected(expression):
    truth.selectByExpression(expression)
    return QgsProcessingFeatureSourceDefinition(truth.id(), True)


def render(layers, name):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(scene.crs())
    settings.setExtent(scene.extent())
    settings.setOutputSize(QSize(1200, 1200))
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image, labels = job.renderedImage(), job.takeLabelingResults()
    image.save(f"{work}/{name}.png")
    to_scene = QgsCoordinateTransform(truth.crs(), scene.crs(), project)
    planted = []
    for feature in truth.getFeatures():
        point = settings.mapToPixel().transform(to_scene.transform(feature.geometry().centroid().asPoint()))
        x, y = round(point.x()), round(point.y())
        alpha = max(image.pixelColor(x + i, y + j).alpha() for i in range(-3, 4) for j in range(-3, 4))
        planted.append(
            {"material": feature["material"], "fill": feature["fill"], "side": feature["side"], "alpha": alpha}
        )
    cells = [image.pixelColor(x, y).alpha() for x in range(0, 1200, 10) for y in range(0, 1200, 10)]
    return {
        "planted": planted,
        "covered": sum(alpha > 64 for alpha in cells) / len(cells),
        "labels": [label.labelText for label in labels.labelsWithinRect(settings.visibleExtent())],
    }


def layer(name):
    [found] = project.mapLayersByName(name)
    return found


def looks(detections):
    """The legend's entry for each pair of a verdict and a mark."""
    renderer, context, found = detections.renderer().clone(), QgsRenderContext(), {}
    names = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, detections.fields())
    for verdict, review in [
        ("confirmed", None),
        ("possible", None),
        ("unchecked", None),
        ("possible", "TRUE"),
        ("confirmed", "false"),
    ]:
        feature = QgsFeature(detections.fields())
        feature["verdict"], feature["review"] = verdict, review
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        found[f"{verdict} {review}"] = [names[key] for key in keys if key in names]
    renderer.stopRender(context)
    return found


seen = {}
progress = QgsProcessingFeedback()
steps = []
progress.progressChanged.connect(steps.append)
seen["outputs"] = run("detect", progress, SPECTRA=spectra, NAMES="tarp; paint", OUTPUT=f"{work}/out")
seen["progress"] = steps
seen["detections"] = render([layer("tarp detections")], "detections")
seen["score"] = render([layer("tarp score")], "score")
seen["looks"] = looks(layer("tarp detections"))
render([layer(name) for name in ("tarp detections", "paint detections", "tarp score", "scene")], "map")

examples = selected("material = 'kaolinite' AND fill = 1")
run("detect", EXAMPLES=examples, SPECTRA=spectra, NAMES="kaolinite", MIN_PIXELS=2, OUTPUT=f"{work}/examples")

places = run("identify", PLACES=selected("fill = 1"), LIBRARY=spectra, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
seen["identified"] = [
    [
        next(t["material"] for t in truth.getFeatures() if t.geometry().buffer(1e-5, 4).contains(f.geometry())),
        f["best_match"],
    ]
    for f in project.mapLayer(places).getFeatures()
]
seen["selected"] = truth.selectedFeatureCount()

try:
    run("detect", SPECTRA=spectra, NAMES="granite", OUTPUT=f"{work}/failed")
except QgsProcessingException as error:
    seen["error"] = str(error)

cancelling = QgsProcessingFeedback()
cancelling.cancel()
seen["cancelled"] = run("detect", cancelling, SPECTRA=spectra, NAMES="tarp", OUTPUT=f"{work}/cancelled")

print(json.dumps(seen), flush=True)
# QGIS 3.22 may crash as Python takes its objects apart.
os._exit(0)
