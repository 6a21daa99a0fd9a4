"""Ordinary cokriging of two variables, in a linear model of coregionalisation.

The primary variable is the one to map. Both variables and their cross variogram have a nugget and one shared structure,
so the model is two symmetric 2 × 2 matrices: the nuggets, and the partial sills.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from scipy.spatial import KDTree

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.kernels import covariances
from soilbook.model.core.predictor import Estimate, Floats, Integers, Predictor, as_points, as_values
from soilbook.model.kriging.dense import DenseSystem
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext
from soilbook.model.variogram.families import Variogram
from soilbook.model.variogram.fitting import bin_variogram, fit_to_values

MOST_SECONDARY_POINTS = 3000
HIGHEST_CORRELATION = 0.95  # in the nugget and in the structure, which keeps the system well conditioned
COLLOCATED_M = 0.02  # values of the two variables that lie this close are at the same place
STRUCTURE_SHAPES = (Variogram("spherical"), Variogram("exponential"))  # tried for the shared structure
NEVER_LEFT_OUT = -1  # as a fold number
# The variables' numbers, which index the matrices.
PRIMARY = 0
SECONDARY = 1


def _unit_structure(variogram: Variogram) -> Variogram:
    """The variogram's family and range, with no nugget and a sill of 1."""
    return replace(variogram, nugget=0, partial_sill=1)


class _CokrigingSystem(DenseSystem):
    """The kriging equations of both variables together, with an unknown mean for each. Targets are of the primary."""

    def __init__(
        self, xy: Floats, values: Floats, *, variables: Integers, structure: Variogram, nuggets: Floats, sills: Floats
    ) -> None:
        """`variables` says of each point whether its value is of the PRIMARY or the SECONDARY."""
        self.variables = variables
        self.nuggets = nuggets
        self.partial_sills = sills
        self.unit_model = structure._packed(1)
        # The base class needs a model only for its sill, which is the variance of a target.
        primary_sill = nuggets[PRIMARY, PRIMARY] + sills[PRIMARY, PRIMARY]
        model = (0.0, primary_sill, *self.unit_model[2:])
        super().__init__(xy=xy, basis=np.eye(2)[variables], values=values, model=model)

    def among_points(self) -> Floats:
        return self._covariances_to(self.xy, self.variables)

    def to_targets(self, targets: Floats) -> Floats:
        return self._covariances_to(targets, np.full(len(targets), PRIMARY))

    def _covariances_to(self, places: Floats, variables: Integers) -> Floats:
        """Between each point's value and the given variable at each place."""
        variable_pairs = np.ix_(self.variables, variables)
        correlations = covariances(self.xy, places, self.unit_model)
        is_same_place = (self.xy[:, :1] == places[:, 0]) & (self.xy[:, 1:] == places[:, 1])
        return correlations * self.partial_sills[variable_pairs] + is_same_place * self.nuggets[variable_pairs]


class Cokriging(Predictor):
    """Predicts the primary variable from its own points and from those of a secondary variable.

    `variogram` is the primary's, and `secondary` must have its family and range. `cross` is the nugget and the partial
    sill of the cross variogram. `xy` and `values` are the secondary's points, and `fit` takes the primary's.

    In cross-validation a place loses both its values, since a map's cell has neither.
    """

    def __init__(
        self, variogram: Variogram, secondary: Variogram, cross: tuple[float, float], xy: ArrayLike, values: ArrayLike
    ) -> None:
        super().__init__()
        self._structure = _unit_structure(variogram)
        if _unit_structure(secondary) != self._structure or variogram.nested or variogram.family == "linear":
            raise ValueError("the two variograms must share one family with a sill, and one range")
        cross_nugget, cross_sill = cross
        self._nuggets = np.array([[variogram.nugget, cross_nugget], [cross_nugget, secondary.nugget]])
        self._partial_sills = np.array([[variogram.partial_sill, cross_sill], [cross_sill, secondary.partial_sill]])
        if any(np.linalg.det(matrix) < -1e-12 for matrix in (self._nuggets, self._partial_sills)):
            raise ValueError("a cross sill cannot exceed the geometric mean of the two sills")
        self._secondary_xy = as_points(xy)
        self._secondary_values = as_values(values, len(self._secondary_xy))

    def fit(self, xy: ArrayLike, values: ArrayLike, drift: ArrayLike | None = None) -> Self:
        self._xy = as_points(xy)
        self._system = _CokrigingSystem(
            xy=self._structure._stretched(np.vstack([self._xy, self._secondary_xy])),
            values=np.concatenate([as_values(values, len(self._xy)), self._secondary_values]),
            variables=np.repeat([PRIMARY, SECONDARY], [len(self._xy), len(self._secondary_xy)]),
            structure=self._structure,
            nuggets=self._nuggets,
            sills=self._partial_sills,
        )
        return self

    def estimate(self, xy: ArrayLike, drift: ArrayLike | None = None) -> Estimate:
        targets = self._structure._stretched(as_points(xy))
        basis = np.tile([1.0, 0.0], (len(targets), 1))  # the primary's weights sum to 1, and the secondary's to 0
        mean, variance, lagrange = self._system.predict(targets, basis)
        return Estimate(mean, variance, lagrange)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return self.leave_folds_out(np.arange(len(self._xy)))

    def leave_folds_out(self, folds: Integers) -> tuple[Floats, Floats]:
        distances, nearest_primary = KDTree(self._xy).query(self._secondary_xy)
        secondary_folds = np.where(distances <= COLLOCATED_M, folds[nearest_primary], NEVER_LEFT_OUT)
        mean, variance = self._system.leave_folds_out(np.concatenate([folds, secondary_folds]))
        return mean[: len(folds)], variance[: len(folds)]


class Coregionalisation(NamedTuple):
    """A fitted model of two variables, in the order of the first arguments of `Cokriging`."""

    primary: Variogram
    secondary: Variogram
    cross: tuple[float, float]  # the nugget and the partial sill


def fit_coregionalisation(
    xy: Floats, values: Floats, *, secondary_xy: Floats, secondary_values: Floats
) -> Coregionalisation:
    """Fits the primary's variogram, and then the nuggets and partial sills of the others with the same structure.

    The cross variogram is (γ of the sum − γ of the difference) / 4, at the places that have both variables.
    """
    primary = fit_to_values(xy, values, STRUCTURE_SHAPES)
    structure = _unit_structure(primary)
    primary_sills = np.array([primary.nugget, primary.partial_sill])
    # The small additions keep the nugget and the partial sill above 0.
    secondary_sills = _fit_sills(structure, secondary_xy, secondary_values) + 1e-4 * secondary_values.var() + 1e-12

    distances, nearest_secondary = KDTree(secondary_xy).query(xy)
    has_both = distances <= COLLOCATED_M
    collocated_values = secondary_values[nearest_secondary[has_both]]
    sum_sills = _fit_sills(structure, xy[has_both], values[has_both] + collocated_values)
    difference_sills = _fit_sills(structure, xy[has_both], values[has_both] - collocated_values)
    cross_limit = HIGHEST_CORRELATION * np.sqrt(primary_sills * secondary_sills)
    cross_nugget, cross_sill = np.clip((sum_sills - difference_sills) / 4, -cross_limit, cross_limit)

    secondary_nugget, secondary_sill = secondary_sills
    secondary = replace(structure, nugget=secondary_nugget, partial_sill=secondary_sill)
    return Coregionalisation(primary, secondary, cross=(cross_nugget, cross_sill))


def _fit_sills(structure: Variogram, xy: Floats, values: Floats) -> Floats:
    """The nugget and the partial sill of the given structure, by least squares with weights pairs / distance².

    With too few points or bins for that, all the variance is nugget.
    """
    bins = bin_variogram(xy, values) if len(values) > 3 else None
    if bins is None or len(bins.pairs) < 3:
        variance = values.var() if len(values) else 0.0
        return np.array([variance, 0.0])
    root_weights = np.sqrt(bins.pairs) / bins.distance * bins.distance[0]
    design = np.column_stack([root_weights, root_weights * structure(bins.distance)])
    sills, _ = nnls(design, root_weights * bins.gamma)
    return sills


def tune_cokriging(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Cokriging with the project file's `covariable`."""
    secondary = context.secondary
    if secondary is None or len(secondary.xy) > MOST_SECONDARY_POINTS:
        raise SoilbookError(
            f"cokriging of {context.settings.property} needs a second property "
            f"at 10 to {MOST_SECONDARY_POINTS:,} points; "
            "name one with `covariable`, or narrow the area."
        )
    # A place that a fold holds out loses its secondary value too.
    at_any_site = KDTree(context.sites).query(secondary.xy)[0] <= COLLOCATED_M
    at_training_point = KDTree(points.xy).query(secondary.xy)[0] <= COLLOCATED_M
    is_usable = at_training_point | ~at_any_site
    secondary_xy = secondary.xy[is_usable]
    secondary_values = secondary.values[is_usable]

    model = fit_coregionalisation(
        points.xy, points.values, secondary_xy=secondary_xy, secondary_values=secondary_values
    )
    return TunedMethod(
        make=partial(Cokriging, *model, xy=secondary_xy, values=secondary_values),
        summary=say("With {name} at {count:,} points.", name=secondary.name, count=len(secondary_xy)),
        variogram=model.primary,
        bins=bin_variogram(points.xy, points.values),
    )
