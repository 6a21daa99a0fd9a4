"""Methods that relax a mesh of their own towards the points, and read the targets from it."""

from abc import abstractmethod

import numpy as np
from scipy import sparse
from scipy.ndimage import map_coordinates, uniform_filter
from scipy.sparse.linalg import splu

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats
from soilbook.model.methods.toolbox.base import Interpolator
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

NODES_A_SPACING, MOST_ACROSS, MARGIN = 5, 220, 0.08
TENSION, DATA_WEIGHT = 0.25, 300.0
ROUNDS = 30


class Mesh(Interpolator):
    """The mesh reaches a little beyond the points, and its edge runs on from there."""

    def prepare(self) -> None:
        span = np.ptp(self.xy, axis=0)
        self._step = max(1 / NODES_A_SPACING, span.max() / MOST_ACROSS)
        self._edge = MARGIN * span.max() + self._step
        self.size = tuple(np.ceil((span + 2 * self._edge) / self._step - 1e-6).astype(int) + 1)
        at = (self.xy + self._edge) / self._step
        (column, row), (right, up) = at.astype(int).T, (at % 1).T
        nodes = [(column + a) * self.size[1] + row + b for a in (0, 1) for b in (0, 1)]
        weights = [a * b for a in (1 - right, right) for b in (1 - up, up)]
        entries = np.concatenate(weights), (np.tile(np.arange(len(at)), 4), np.concatenate(nodes))
        self.reader = sparse.csr_array(entries, (len(at), self.size[0] * self.size[1]))  # nodes to points, bilinear
        self._surface = self.relax(self.values - self.values.mean()).reshape(self.size) + self.values.mean()

    @abstractmethod
    def relax(self, values: Floats) -> Floats: ...

    def at(self, xy: Floats, drift: Floats) -> Floats:
        return map_coordinates(self._surface, ((xy + self._edge) / self._step).T, order=1, mode="nearest")


class MinimumCurvature(Mesh):
    """The plate with the least bending, under a little tension against overshoot, solved directly."""

    def relax(self, values: Floats) -> Floats:
        energy = DATA_WEIGHT * self.reader.T @ self.reader
        stretching = TENSION * self._step**2
        for orders, weight in {(2, 0): 1, (1, 1): 2, (0, 2): 1, (1, 0): stretching, (0, 1): stretching}.items():
            steps = sparse.kron(
                *(sparse.csr_array(np.diff(np.eye(size), order, 0)) for size, order in zip(self.size, orders)), "csr"
            )
            energy += weight * steps.T @ steps
        solver = splu(energy.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        return solver.solve(DATA_WEIGHT * self.reader.T @ values)


class ABOS(Mesh):
    """Dressler's cycle: fill from the nearest point, even out and smooth; then the same with what is still missed."""

    def relax(self, values: Floats) -> Floats:
        nodes = np.indices(self.size)
        distances, nearest = self.tree.query(nodes.reshape(2, -1).T * self._step - self._edge)
        reach = np.round(distances / self._step).astype(int).reshape(self.size)
        sweeps = []  # each node's four partners, no further off than its nearest point is
        for most in np.unique(np.geomspace(1, max(reach.max(), 1), 8).astype(int))[::-1]:
            step = np.minimum(reach, most)
            moves = ((step, 0), (-step, 0), (0, step), (0, -step))
            sweeps.append(
                np.array(
                    [np.ravel_multi_index((nodes[0] + a, nodes[1] + b), self.size, "clip").ravel() for a, b in moves]
                )
            )
        surface = np.zeros(len(nearest))
        for _ in range(ROUNDS):
            layer = (values - self.reader @ surface)[nearest]
            for partners in sweeps:
                layer = layer[partners].mean(axis=0)
            surface += uniform_filter(layer.reshape(self.size), 3, mode="nearest").ravel()
        return surface


def minimum_curvature(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(MinimumCurvature, say("A thin plate under slight tension, on a mesh."))


def abos(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(ABOS, say("{count} rounds of filling, evening out and smoothing, on a mesh.", count=ROUNDS))
