"""Radial basis functions: the thin-plate spline, the spline with tension, and the multiquadric."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import k0, xlogy

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.methods.selection import index_of_best
from soilbook.model.methods.toolbox.interpolator import Interpolator, typical_spacing
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

Kernel = Callable[[Floats, float], Floats]  # a function of the distances and a length scale

LENGTH_SCALES = (0.01, 0.03, 0.1, 0.3, 1)  # tried, in units of the points' typical spacing
MOST_TUNING_POINTS = 600  # the length scale is chosen on this many central points
BESSEL_NEGLIGIBLE_FROM = 30  # K₀ is then below 1e-13
PLANE_RIDGE = 1e-10  # keeps the equations solvable when all points lie on a line


def thin_plate_kernel(distance: Floats, length_scale: float) -> Floats:
    """r² log r, which has no length scale."""
    return xlogy(distance**2, distance)


def tension_kernel(distance: Floats, length_scale: float) -> Floats:
    """Mitáš and Mitášová (1988). The surface bends as a plate within the length scale, and as a membrane beyond."""
    scaled = np.maximum(distance / length_scale, 1e-12)
    kernel = -np.log(scaled / 2) - np.euler_gamma
    is_near = scaled < BESSEL_NEGLIGIBLE_FROM
    kernel[is_near] -= k0(scaled[is_near])
    return kernel


def multiquadric_kernel(distance: Floats, length_scale: float) -> Floats:
    return -np.sqrt(distance**2 + length_scale**2)


class RadialBasis(Interpolator):
    """A surface through all points: a weighted sum of one kernel around each, plus a constant or a plane.

    The inverse of one matrix gives the weights and every cross-validation (Rippa 1999).
    """

    batch_size = 512

    def __init__(self, kernel: Kernel, length_scale: float = 1.0) -> None:
        """`length_scale` is in metres."""
        super().__init__()
        self.kernel = kernel
        self.length_scale = length_scale

    def _basis(self, targets: Floats) -> Floats:
        """A row for each target: the kernel around each point, and then the polynomial terms."""
        columns = [self.kernel(cdist(targets, self.xy), self.length_scale / self.spacing), np.ones(len(targets))]
        if self.kernel is thin_plate_kernel:
            columns.append(targets)
        return np.column_stack(columns)

    def prepare(self) -> None:
        count = len(self.xy)
        basis = self._basis(self.xy)
        # Further equations make the kernels' weights orthogonal to the polynomial terms.
        polynomial_terms = basis[:, count:]
        is_slope = np.arange(polynomial_terms.shape[1]) > 0
        matrix = np.block([[basis], [polynomial_terms.T, -PLANE_RIDGE * np.diag(is_slope)]])
        self._inverse = np.linalg.inv(matrix)
        self._weights = self._inverse[:, :count] @ (self.values - self.values.mean())

    def interpolate(self, targets: Floats, drift: Floats) -> Floats:
        return self._basis(targets) @ self._weights + self.values.mean()

    def leave_one_out(self) -> tuple[Floats, None]:
        errors = (self._weights / self._inverse.diagonal())[: len(self.xy)]
        return self.values - errors, None

    def leave_folds_out(self, folds: Integers) -> tuple[Floats, None]:
        mean = self.values.copy()
        for fold in np.unique(folds):
            held_out = np.flatnonzero(folds == fold)
            mean[held_out] -= np.linalg.solve(self._inverse[np.ix_(held_out, held_out)], self._weights[held_out])
        return mean, None


def tune_thin_plate(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(partial(RadialBasis, thin_plate_kernel), say("The smoothest surface through all points."))


def tune_tension_spline(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return _tune_length_scale(tension_kernel, points, context)


def tune_multiquadric(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return _tune_length_scale(multiquadric_kernel, points, context)


def _tune_length_scale(kernel: Kernel, points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """Chooses the kernel's length scale by cross-validation, on the points nearest the survey's centre."""
    offsets = points.xy - np.median(points.xy, axis=0)
    central = np.argsort(np.hypot(offsets[:, 0], offsets[:, 1]))[:MOST_TUNING_POINTS]
    spacing = typical_spacing(points.xy)
    lengths = [spacing * factor for factor in LENGTH_SCALES]
    candidates = [RadialBasis(kernel, length) for length in lengths]
    best_length = lengths[index_of_best(candidates, points.take(central), context)]
    summary = say("Smooth over {length:.0f} m, as leave-one-out chose.", length=best_length)
    return TunedMethod(partial(RadialBasis, kernel, best_length), summary)
