"""Interpolation on the Delaunay triangles. Outside the points' hull there is no value."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, QhullError

from soilbook.config.errors import SoilbookError
from soilbook.config.language import say
from soilbook.model.core.kernels import Array, compiled
from soilbook.model.core.predictor import Floats
from soilbook.model.methods.toolbox.base import Interpolator
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext


class TIN(Interpolator):
    def prepare(self) -> None:
        try:
            self.mesh = Delaunay(self.xy)
            self.mesh.find_simplex(self.xy[:1])  # builds its tables now, not on several threads at once
        except QhullError:
            self.mesh = None

    def at(self, xy: Floats, drift: Floats) -> Floats:
        return np.full(len(xy), np.nan) if self.mesh is None else LinearNDInterpolator(self.mesh, self.values)(xy)

    def leave_one_out(self) -> tuple[Floats, None]:
        """Taking a point out changes only the triangles among its own neighbours."""
        mean = np.full(len(self.xy), np.nan)
        if self.mesh is not None:
            starts, neighbours = self.mesh.vertex_neighbor_vertices
            for point in np.setdiff1d(np.flatnonzero(np.diff(starts) >= 3), self.mesh.convex_hull):
                ring = neighbours[starts[point] : starts[point + 1]]
                mean[point] = type(self)().fit(self.xy[ring], self.values[ring]).predict(self.xy[[point]])[0][0]
        return mean, None


class NaturalNeighbour(TIN):
    """Sibson's weights: the areas that a target's Thiessen polygon takes from its neighbours'."""

    def at(self, xy: Floats, drift: Floats) -> Floats:
        out = super().at(xy, drift)
        if self.mesh is not None:
            _sibson(self.xy, self.values, self.mesh.simplices, self.mesh.neighbors, xy, self.mesh.find_simplex(xy), out)
        return out


@compiled
def _centre(a: complex, b: complex, c: complex) -> complex:
    """Of the circle through three points."""
    b, c = b - a, c - a
    twice = 2 * (b.real * c.imag - b.imag * c.real)
    return a + 1j * (b * abs(c) ** 2 - c * abs(b) ** 2) * (1 / twice if abs(twice) > 1e-300 else 0.0)


@compiled
def _sibson(
    xy: Array, values: Array, triangles: Array, beside: Array, targets: Array, homes: Array, out: Array
) -> None:
    """Watson's sum of signed areas, over the triangles whose circle holds the target.

    `out` comes with the linear value, which stays on a point and on the hull. The sum fails on a line through two
    points, so the target is moved by a hair.
    """
    for t in range(len(targets)):
        if homes[t] < 0:
            continue
        target, total, weights = complex(targets[t, 0] + 1.3e-8, targets[t, 1] + 0.7e-8), 0.0, 0.0
        queue, done, sound = [np.int64(homes[t])], 0, True
        while done < len(queue):
            triangle, done = queue[done], done + 1
            corners = [complex(xy[point, 0], xy[point, 1]) - target for point in triangles[triangle]]
            centre = _centre(corners[0], corners[1], corners[2])
            if abs(centre) >= abs(centre - corners[0]):
                continue
            for i in range(3):
                own, after, before = corners[i], corners[(i + 1) % 3], corners[(i + 2) % 3]
                one, other = _centre(0j, own, after) - centre, _centre(0j, own, before) - centre
                area = one.real * other.imag - one.imag * other.real
                total, weights = total + area * values[triangles[triangle, i]], weights + area
                across = np.int64(beside[triangle, i])
                on_hull = across < 0 and after.real * before.imag - after.imag * before.real < 1e-6
                sound = sound and abs(own) > 1e-6 and not on_hull
                if across >= 0 and across not in queue:
                    queue.append(across)
        if sound and weights != 0:
            out[t] = total / weights


def _checked(points: TrainingPoints, context: TuningContext, kind: type[TIN]) -> TunedMethod:
    if len(points.xy) == len(context.sites) and kind().fit(*points).mesh is None:
        raise SoilbookError(
            f"The points of {context.settings.property} lie on one line, so they make no triangles; use another method."
        )
    return TunedMethod(kind, say("Cells outside the points' hull have no value."))


def tin(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return _checked(points, context, TIN)


def natural_neighbour(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return _checked(points, context, NaturalNeighbour)
