"""Interpolation on the Delaunay triangles. Outside the points' convex hull there is no value."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, QhullError

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.kernels import Array, compiled
from soilbook.model.core.predictor import Floats
from soilbook.model.methods.toolbox.interpolator import Interpolator
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

# Watson's formula fails on the line through two points, so each target is moved by this much, in local coordinates.
NUDGE_X = 1.3e-8
NUDGE_Y = 0.7e-8
TOUCHING = 1e-6  # a target this close to a point, or to an edge of the hull, counts as lying on it


class TIN(Interpolator):
    """A triangulated irregular network, which interpolates linearly within each triangle."""

    def prepare(self) -> None:
        try:
            self.triangulation = Delaunay(self.xy)
            self.triangulation.find_simplex(self.xy[:1])  # builds its tables now, not on several threads at once
        except QhullError:  # the points lie on one line
            self.triangulation = None

    def interpolate(self, targets: Floats, drift: Floats) -> Floats:
        if self.triangulation is None:
            return np.full(len(targets), np.nan)
        return LinearNDInterpolator(self.triangulation, self.values)(targets)

    def leave_one_out(self) -> tuple[Floats, None]:
        """Taking a point out changes only the triangles among its own neighbours. Points on the hull get NaN."""
        mean = np.full(len(self.xy), np.nan)
        if self.triangulation is None:
            return mean, None
        starts, all_neighbours = self.triangulation.vertex_neighbor_vertices
        with_three_neighbours = np.flatnonzero(np.diff(starts) >= 3)
        for point in np.setdiff1d(with_three_neighbours, self.triangulation.convex_hull):
            neighbours = all_neighbours[starts[point] : starts[point + 1]]
            without_point = type(self)().fit(self.xy[neighbours], self.values[neighbours])
            mean[point] = without_point.estimate(self.xy[[point]]).mean[0]
        return mean, None


class NaturalNeighbour(TIN):
    """Sibson's interpolation: a point's weight is the area that the target's Thiessen polygon takes from its own."""

    def interpolate(self, targets: Floats, drift: Floats) -> Floats:
        mean = super().interpolate(targets, drift)
        if self.triangulation is not None:
            _interpolate_by_sibson(
                xy=self.xy,
                values=self.values,
                triangles=self.triangulation.simplices,
                adjacent=self.triangulation.neighbors,
                targets=targets,
                enclosing=self.triangulation.find_simplex(targets),
                mean=mean,
            )
        return mean


@compiled
def _circumcentre(a: complex, b: complex, c: complex) -> complex:
    """The centre of the circle through three points, each written as x + iy."""
    ab = b - a
    ac = c - a
    determinant = 2 * (ab.real * ac.imag - ab.imag * ac.real)
    reciprocal = 1 / determinant if abs(determinant) > 1e-300 else 0.0
    return a + 1j * (ab * abs(ac) ** 2 - ac * abs(ab) ** 2) * reciprocal


@compiled
def _interpolate_by_sibson(
    xy: Array, values: Array, triangles: Array, adjacent: Array, targets: Array, enclosing: Array, mean: Array
) -> None:
    """Sibson's weights by Watson's sum of signed areas, over the triangles whose circumcircle holds the target.

    `triangles` holds each triangle's three points, and `adjacent` the triangle opposite each of them. `enclosing` holds
    each target's triangle. In the last two, -1 means none. `mean` comes filled with the linear interpolation, and keeps
    it for a target on a point or on the hull, where the areas are not defined.
    """
    for index in range(len(targets)):
        if enclosing[index] < 0:
            continue
        target = complex(targets[index, 0] + NUDGE_X, targets[index, 1] + NUDGE_Y)
        weighted_sum = 0.0
        total_area = 0.0
        is_defined = True
        # A breadth-first search from the enclosing triangle, in coordinates that have the target at 0.
        queue = [np.int64(enclosing[index])]
        visited = 0
        while visited < len(queue):
            triangle = queue[visited]
            visited += 1
            corners = [complex(xy[point, 0], xy[point, 1]) - target for point in triangles[triangle]]
            centre = _circumcentre(corners[0], corners[1], corners[2])
            if abs(centre) >= abs(centre - corners[0]):  # the target lies outside the circumcircle
                continue
            for i in range(3):
                corner = corners[i]
                following = corners[(i + 1) % 3]
                preceding = corners[(i + 2) % 3]
                first_side = _circumcentre(0j, corner, following) - centre
                second_side = _circumcentre(0j, corner, preceding) - centre
                area = first_side.real * second_side.imag - first_side.imag * second_side.real
                weighted_sum += area * values[triangles[triangle, i]]
                total_area += area

                opposite = np.int64(adjacent[triangle, i])
                on_hull = opposite < 0 and following.real * preceding.imag - following.imag * preceding.real < TOUCHING
                if on_hull or abs(corner) <= TOUCHING:
                    is_defined = False
                if opposite >= 0 and opposite not in queue:
                    queue.append(opposite)
        if is_defined and total_area != 0:
            mean[index] = weighted_sum / total_area


def tune_tin(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return _tune_triangulation(TIN, points, context)


def tune_natural_neighbour(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return _tune_triangulation(NaturalNeighbour, points, context)


def _tune_triangulation(make: type[TIN], points: TrainingPoints, context: TuningContext) -> TunedMethod:
    """There is nothing to choose, but the survey's points must make triangles."""
    if context.is_whole_survey(points) and make().fit(*points).triangulation is None:
        raise SoilbookError(
            f"The points of {context.settings.property} lie on one line, so they make no triangles; use another method."
        )
    return TunedMethod(make, say("Cells outside the points' hull have no value."))
