"""A map of a property that holds names, such as the soil type or the texture class."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.db.records import Samples
from soilbook.maps.figures.canvas import DISTINCT
from soilbook.maps.figures.palette import Palette
from soilbook.maps.figures.relief import read_elevation
from soilbook.maps.figures.surfaces import Painter
from soilbook.maps.gis.styles import write_style
from soilbook.maps.rasters.geotiffs import read_previews, write_rasters
from soilbook.maps.report.packing import small_picture
from soilbook.model.core.observations import LEAST_POINTS
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.core.report_table import ReportTable
from soilbook.model.core.request import MapSubject, RunContext
from soilbook.model.core.results import ClassMapResult
from soilbook.model.core.scores import kappa
from soilbook.model.core.threads import in_order
from soilbook.model.core.twins import MAP_CELLS, find_twins, has_twin
from soilbook.model.covariates.at_points import open_stack
from soilbook.model.covariates.components import Features
from soilbook.model.methods.classifier import Classifier
from soilbook.model.tiles import TilePredictor
from soilbook.model.validation.folds import FOLDS

METHOD = "forest"
LEAST_OF_A_CLASS, MOST_CLASSES = 5, 19  # rarer classes become one


@dataclass(frozen=True)
class ClassTilePredictor(TilePredictor):
    classifier: Classifier
    features: Features | None
    names: list[str]

    def predict(self, xy: Floats, raw: Floats) -> dict[str, dict[str, Floats]]:
        chances = self.classifier.chances(xy, self.features("all", raw) if self.features else raw)
        bands = {f"p_{number}_{name}": column for number, (name, column) in enumerate(zip(self.names, chances.T), 1)}
        return {METHOD: {"class": chances.argmax(axis=1) + 1.0, "p_class": chances.max(axis=1), **bands}}


def _points(subject: MapSubject, samples: Samples) -> tuple[Floats, Integers, list[str]]:
    table = np.array([(item.x, item.y, item.value) for item in samples.items]).reshape(-1, 3)
    table = table[subject.grid.contains(table[:, :2])]
    classes = table[:, 2].astype(np.int64)
    counts = np.bincount(classes, minlength=len(samples.classes))
    kept = np.sort(
        [number for number in np.argsort(-counts, kind="stable")[:MOST_CLASSES] if counts[number] >= LEAST_OF_A_CLASS]
    )
    if len(classes) < 2 * LEAST_POINTS or len(kept) < 2:
        raise SoilbookError(
            f"The map of {subject.settings.property} needs {2 * LEAST_POINTS} points, and two classes with "
            f"{LEAST_OF_A_CLASS} each; "
            f"it has {len(classes)} and {len(kept)}. Widen the area, or map another property."
        )
    classes = np.where(np.isin(classes, kept), np.searchsorted(kept, classes), len(kept))
    names = [say(samples.classes[number]) if subject.field.derived else samples.classes[number] for number in kept]
    return table[:, :2], classes, names + [say("rare classes")] * int(classes.max() == len(kept))


def make_class_map(subject: MapSubject, samples: Samples, setting: RunContext) -> ClassMapResult:
    config, (xy, classes, names), stack = setting.project.config, _points(subject, samples), open_stack(setting, True)
    features, drift = stack.survey(xy, config.covariates.pca_share, setting.progress) if stack else (None, xy[:, :0])
    drift = features("all", drift) if features else drift
    twins = find_twins(xy, setting.grid.lattice(MAP_CELLS))
    folds = np.random.default_rng(config.project.seed).permutation(twins.max() + 1)[twins] % FOLDS
    predicted = np.empty_like(classes)

    def fitted(known: Integers) -> Classifier:
        return Classifier(
            xy[known], classes[known], drift[known], twins=twins[known], count=len(names), seed=config.project.seed
        )

    def hold_out(fold: int) -> None:
        held = folds == fold
        predicted[held] = fitted(np.flatnonzero(~held)).chances(xy[held], drift[held]).argmax(axis=1)

    list(in_order(hold_out, np.unique(folds).tolist()))
    rows: list[tuple[object, ...]] = [
        (number + 1, name, *np.bincount(predicted[classes == number], minlength=len(names)).tolist())
        for number, name in enumerate(names)
    ]
    title = say("Observed classes (rows) against predicted ones (columns), 10-fold")
    confusion = ReportTable("confusion", title, ("", say("Class"), *map(str, range(1, len(names) + 1))), rows)
    outcome = ClassMapResult(
        len(xy),
        float(np.mean(predicted == classes)),
        kappa(classes, predicted),
        float(np.bincount(classes).max() / len(xy)),
        confusion,
        twins=len(has_twin(twins)),
    )
    if setting.draw:
        write_rasters(
            ClassTilePredictor(setting.grid, stack, fitted(np.arange(len(xy))), features, names),
            subject,
            [METHOD],
            setting,
        )
        _paint(subject, setting, names, outcome)
    return outcome


def _paint(subject: MapSubject, setting: RunContext, names: list[str], outcome: ClassMapResult) -> None:
    path = setting.outputs.path
    bands = read_previews(path(subject.raster(METHOD)), only=2)
    colours = [
        to_hex(colour) for colour in (DISTINCT if len(names) <= len(DISTINCT) else colormaps["tab20"](range(20)))
    ][: len(names)]
    painter = Painter(subject, setting, read_elevation(setting, bands["class"].shape))
    subtitle = say(
        "The likeliest class; accuracy {accuracy:.0%}, κ {kappa:.2f} (random folds)",
        accuracy=outcome.accuracy,
        kappa=outcome.kappa or 0,
    )
    painter.classes(subject.picture(METHOD), subtitle, bands["class"], names, colours, say(subject.field.title))
    painter.surface(
        subject.figure("uncertainty"),
        say("How sure the likeliest class is"),
        100 * bands["p_class"],
        Palette("cividis", 0, 100),
        say("Chance (%)"),
    )
    write_style(path(subject.file(METHOD, "qml")), list(enumerate(colours, 1)), names)
    outcome.pictures = {
        name: small_picture(path(name), 1100) for name in (subject.picture(METHOD), subject.figure("uncertainty"))
    }
