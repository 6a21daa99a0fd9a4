"""Methods that fit a surface on a regular mesh of their own, and interpolate the targets from that mesh."""

from abc import abstractmethod

import numpy as np
from scipy import sparse
from scipy.ndimage import map_coordinates, uniform_filter
from scipy.sparse.linalg import splu

from soilbook.config.language import say
from soilbook.model.core.predictor import Floats, Integers
from soilbook.model.methods.toolbox.interpolator import Interpolator
from soilbook.model.methods.tuning import TrainingPoints, TunedMethod, TuningContext

NODES_PER_SPACING = 5  # mesh nodes within the points' typical spacing
MOST_NODES_ACROSS = 220  # along the longer side of the points' extent
MARGIN = 0.08  # of the mesh around the points, as a share of their extent

TENSION = 0.25  # the weight of the surface's slope against that of its curvature
DATA_WEIGHT = 300.0  # the weight of its misfit at the points

ABOS_ROUNDS = 30
ABOS_SWEEPS = 8  # at most, in each round


class MeshInterpolator(Interpolator):
    """Interpolates bilinearly from a mesh that reaches a little beyond the points. A subclass implements `fit_nodes`.

    A target outside the mesh takes the value at the mesh's edge. Nodes are indexed by x first and y second.
    """

    def prepare(self) -> None:
        extent = np.ptp(self.xy, axis=0)
        self._step = max(1 / NODES_PER_SPACING, extent.max() / MOST_NODES_ACROSS)
        self._margin = MARGIN * extent.max() + self._step
        # The small subtraction keeps a rounding error from adding a node.
        steps_across = np.ceil((extent + 2 * self._margin) / self._step - 1e-6).astype(int)
        self.mesh_shape = tuple(steps_across + 1)
        self.nodes_to_points = self._bilinear_matrix()
        mean = self.values.mean()
        self._surface = self.fit_nodes(self.values - mean).reshape(self.mesh_shape) + mean

    @abstractmethod
    def fit_nodes(self, values: Floats) -> Floats:
        """The surface at every node, as a flat array, given the points' values less their mean."""

    def interpolate(self, targets: Floats, drift: Floats) -> Floats:
        return map_coordinates(self._surface, self._mesh_positions(targets).T, order=1, mode="nearest")

    def _mesh_positions(self, xy: Floats) -> Floats:
        """Coordinates counted in steps from the mesh's first node."""
        return (xy + self._margin) / self._step

    def _bilinear_matrix(self) -> sparse.csr_array:
        """The matrix that interpolates the points from the four nodes around each, with shape (points, nodes)."""
        positions = self._mesh_positions(self.xy)
        west, south = positions.astype(int).T
        x_fraction, y_fraction = (positions % 1).T
        x_nodes, y_nodes = self.mesh_shape
        nodes = []
        weights = []
        for x_index, x_weight in ((west, 1 - x_fraction), (west + 1, x_fraction)):
            for y_index, y_weight in ((south, 1 - y_fraction), (south + 1, y_fraction)):
                nodes.append(x_index * y_nodes + y_index)
                weights.append(x_weight * y_weight)
        rows = np.tile(np.arange(len(positions)), len(nodes))
        columns = np.concatenate(nodes)
        return sparse.csr_array((np.concatenate(weights), (rows, columns)), shape=(len(positions), x_nodes * y_nodes))


class MinimumCurvature(MeshInterpolator):
    """The surface with the least curvature that fits the points, under a little tension against overshoot.

    It minimises a sum of squared finite differences and squared misfits, by solving the normal equations directly.
    """

    def fit_nodes(self, values: Floats) -> Floats:
        slope_weight = TENSION * self._step**2
        # By the order of the difference in x and in y. The first three make the bending energy of a thin plate.
        penalty_weights = {(2, 0): 1, (1, 1): 2, (0, 2): 1, (1, 0): slope_weight, (0, 1): slope_weight}
        x_nodes, y_nodes = self.mesh_shape
        normal_matrix = DATA_WEIGHT * self.nodes_to_points.T @ self.nodes_to_points
        for (x_order, y_order), weight in penalty_weights.items():
            differences = sparse.kron(
                _difference_matrix(x_nodes, x_order), _difference_matrix(y_nodes, y_order), format="csr"
            )
            normal_matrix += weight * differences.T @ differences
        # These are SuperLU's settings for a symmetric, positive definite matrix.
        solver = splu(
            normal_matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        return solver.solve(DATA_WEIGHT * self.nodes_to_points.T @ values)


def _difference_matrix(size: int, order: int) -> sparse.csr_array:
    """The matrix that takes the finite differences of this order along a row of `size` nodes."""
    return sparse.csr_array(np.diff(np.eye(size), n=order, axis=0))


class ABOS(MeshInterpolator):
    """Dressler's approximation based on smoothing.

    A round gives each node the residual of its nearest point, evens the steps out (tensioning), smooths the result and
    adds it to the surface. The next round does the same with the residuals that remain.
    """

    def fit_nodes(self, values: Floats) -> Floats:
        node_xy = np.indices(self.mesh_shape).reshape(2, -1).T * self._step - self._margin
        distances, nearest_point = self.kd_tree.query(node_xy)
        steps_to_point = np.round(distances / self._step).astype(int).reshape(self.mesh_shape)
        sweeps = self._tensioning_sweeps(steps_to_point)
        surface = np.zeros(len(node_xy))
        for _ in range(ABOS_ROUNDS):
            residuals = values - self.nodes_to_points @ surface
            increment = residuals[nearest_point]
            for averaged_nodes in sweeps:
                increment = increment[averaged_nodes].mean(axis=0)
            surface += uniform_filter(increment.reshape(self.mesh_shape), size=3, mode="nearest").ravel()
        return surface

    def _tensioning_sweeps(self, steps_to_point: Integers) -> list[Integers]:
        """For each sweep, the four nodes whose mean replaces each node, with shape (4, nodes).

        They lie east, west, north and south of it, and no further off than its nearest point. Each sweep also has a
        limit on that distance, which shrinks from one sweep to the next.
        """
        x_index, y_index = np.indices(self.mesh_shape)
        limits = np.unique(np.geomspace(1, max(steps_to_point.max(), 1), ABOS_SWEEPS).astype(int))
        sweeps = []
        for limit in limits[::-1]:
            steps = np.minimum(steps_to_point, limit)
            around = [
                (x_index + steps, y_index),
                (x_index - steps, y_index),
                (x_index, y_index + steps),
                (x_index, y_index - steps),
            ]
            flat_indices = [np.ravel_multi_index(nodes, self.mesh_shape, mode="clip").ravel() for nodes in around]
            sweeps.append(np.array(flat_indices))
        return sweeps


def tune_minimum_curvature(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    return TunedMethod(MinimumCurvature, say("A thin plate under slight tension, on a mesh."))


def tune_abos(points: TrainingPoints, context: TuningContext) -> TunedMethod:
    summary = say("{count} rounds of filling, evening out and smoothing, on a mesh.", count=ABOS_ROUNDS)
    return TunedMethod(ABOS, summary)
