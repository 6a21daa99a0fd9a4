"""The compiled inner loops of kriging and IDW.

They share one file because Numba's cache notices a change only in the file of the function that was called.
Inner loops run across targets, so that they fill the vector lanes. Their indices are unsigned, since a check for
negative ones would stop that.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from soilbook.model.variogram.families import (
    CIRCULAR,
    GAUSSIAN,
    LINEAR,
    MATERN_3_2,
    MATERN_5_2,
    SPHERICAL,
    TABLE_START,
    TABLE_STEP,
    TABLED,
    Model,
)

Array = Any
_FAST = {"contract", "nsz", "nnan", "ninf"}
compiled = njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
vectorised: Any = intrinsic  # Numba supplies such a function's first argument
inlined = njit(inline="always", fastmath=_FAST, error_model="numpy")

LANES = 64  # the most targets in one block
STRIP, WIDTH = 6, 8  # a tile of sums that fills twelve of AVX2's sixteen registers
CHUNK = 112  # targets whose covariances to all points are held at once
REDUNDANT = 1e-10  # a drift whose pivot is this small against its size adds nothing, and is dropped


@inlined
def _decay(x: float) -> float:
    """exp(-x) to 1e-14, as the 64th power of a Taylor series: the library's exp does not vectorise."""
    r = min(x, 40.0) * (-1 / 64)
    s = r * r
    even = 1 + s * (1 / 2 + s * (1 / 24 + s * (1 / 720 + s * (1 / 40320 + s * (1 / 3628800)))))
    odd = 1 + s * (1 / 6 + s * (1 / 120 + s * (1 / 5040 + s * (1 / 362880 + s * (1 / 39916800)))))
    y = even + r * odd
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@inlined
def _look_up(table: Array, square: float) -> float:
    """Lagrange's cubic through the four nearest entries, which is good to 1e-9."""
    at = min(max((np.log(square) / 2 - TABLE_START) / TABLE_STEP, 1.0), len(table) - 3.0)
    i = int(at)
    t = at - i
    outer = (table[i + 2] * (t + 1) - table[i - 1] * (t - 2)) * t * (t - 1) / 6
    return outer + (table[i] * (t - 1) - table[i + 1] * t) * (t + 1) * (t - 2) / 2


@compiled
def _to_structure(flat: Array, count: int, nugget: float, structure: Array, table: Array) -> None:
    family, sill, scale = structure[0], structure[1], structure[2]
    if family == SPHERICAL:
        for i in range(uint64(count)):
            h = min(np.sqrt(flat[i]) * scale, 1.0)
            flat[i] = sill * (1 - h * (1.5 - 0.5 * h * h)) + (nugget if h == 0 else 0.0)
    elif family == LINEAR:
        for i in range(uint64(count)):
            flat[i] = sill * (1 - np.sqrt(flat[i]) * scale) + (nugget if flat[i] == 0 else 0.0)
    elif family == CIRCULAR:
        for i in range(uint64(count)):
            h = min(np.sqrt(flat[i]) * scale, 1.0)
            flat[i] = sill * (np.arccos(h) - h * np.sqrt(1 - h * h)) * (2 / np.pi) + (nugget if h == 0 else 0.0)
    elif family == TABLED:
        for i in range(uint64(count)):
            flat[i] = sill * _look_up(table, flat[i] * scale * scale) if flat[i] else sill + nugget
    elif family == GAUSSIAN:
        for i in range(uint64(count)):
            flat[i] = sill * _decay(flat[i] * scale * scale) + (nugget if flat[i] == 0 else 0.0)
    else:
        linear, square = (1.0 if family >= MATERN_3_2 else 0.0), (1 / 3 if family == MATERN_5_2 else 0.0)
        for i in range(uint64(count)):
            h = min(np.sqrt(flat[i]) * scale, 40.0)
            flat[i] = sill * _decay(h) * (1 + h * (linear + h * square)) + (nugget if h == 0 else 0.0)


@compiled
def _to_covariance(flat: Array, count: int, model: Model) -> None:
    """Turns the first `count` squared distances into covariances, in place."""
    nugget, _, structures, tables = model
    if len(structures) == 1:
        _to_structure(flat, count, nugget, structures[0], tables[0])
        return
    squares, part = np.empty(count), np.empty(count)
    for i in range(uint64(count)):
        squares[i], flat[i] = flat[i], 0.0
    for s in range(len(structures)):
        for i in range(uint64(count)):
            part[i] = squares[i]
        _to_structure(part, count, nugget if s == 0 else 0.0, structures[s], tables[s])
        for i in range(uint64(count)):
            flat[i] += part[i]


@compiled
def covariances(points: Array, targets: Array, model: Model) -> Array:
    """Shape (points, targets)."""
    x, y = targets[:, 0].copy(), targets[:, 1].copy()
    result = np.empty((len(points), len(targets)))
    for i in range(len(points)):
        row, px, py = result[i], points[i, 0], points[i, 1]
        for t in range(uint64(len(x))):
            row[t] = (x[t] - px) ** 2 + (y[t] - py) ** 2
        _to_covariance(row, len(x), model)
    return result


@compiled
def weighted_covariances(points: Array, weights: Array, targets: Array, model: Model, out: Array) -> None:
    """For each target, the sum over the points of weight times covariance."""
    x, y, row = targets[:, 0].copy(), targets[:, 1].copy(), np.empty(len(targets))
    for t in range(len(out)):
        out[t] = 0
    for i in range(len(points)):
        px, py, weight = points[i, 0], points[i, 1], weights[i]
        for t in range(uint64(len(x))):
            row[t] = (x[t] - px) ** 2 + (y[t] - py) ** 2
        _to_covariance(row, len(x), model)
        for t in range(uint64(len(x))):
            out[t] += weight * row[t]


@compiled
def whiten_blocks(xy: Array, data: Array, starts: Array, model: Model, gram: Array) -> float:
    """Adds each block's DᵀC⁻¹D to `gram`, and returns the sum of their log |C|."""
    determinant = 0.0
    for block in range(len(starts) - 1):
        places, white = xy[starts[block] : starts[block + 1]], data[starts[block] : starts[block + 1]].copy()
        factor = np.linalg.cholesky(covariances(places, places, model))
        for i in range(len(white)):
            if i:
                white[i] -= np.dot(factor[i, :i].copy(), white[:i])
            white[i] /= factor[i, i]
            determinant += 2 * np.log(factor[i, i])
        gram += np.dot(white.T, white)
    return determinant


@vectorised
def _multiply_tile(context: Any, weights: Any, at: Any, near: Any, lane: Any, length: Any, out: Any) -> Any:
    """out[r, lane + t] = Σₖ weights[at + k·STRIP + r] · near[k, lane + t], for STRIP rows and WIDTH lanes.

    Numba cannot keep a tile of sums in vector registers, and BLAS spends as long on packing matrices this small.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        weights, near, out = (context.make_array(signature.args[i])(context, builder, given[i]).data for i in (0, 2, 5))
        vector, whole = ir.VectorType(ir.DoubleType(), WIDTH), given[1].type
        first_lane = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)

        def address(array: Any, start: Any, row: Any, stride: int) -> Any:
            return builder.gep(array, [builder.add(start, builder.mul(row, whole(stride)))])

        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(STRIP)]
        with cgutils.for_range(builder, given[4]) as loop:
            line = builder.load(
                builder.bitcast(address(near, given[3], loop.index, CHUNK), vector.as_pointer()), align=8
            )
            for row, total in enumerate(sums):
                weight = builder.load(address(weights, builder.add(given[1], whole(row)), loop.index, STRIP))
                spread = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
                product = builder.fmul(builder.shuffle_vector(spread, spread, first_lane), line, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for row, total in enumerate(sums):
            target = builder.bitcast(address(out, given[3], whole(row), CHUNK), vector.as_pointer())
            builder.store(builder.load(total), target, align=8)

    return types.void(weights, types.intp, near, types.intp, types.intp, out), generate


def pack_strips(whiten: Array, duals: Array) -> Array:
    """L⁻¹ and then the duals, STRIP rows at a time and column by column, without the zeros right of the triangle."""
    parts = [whiten[start : start + STRIP, : start + STRIP] for start in range(0, len(whiten), STRIP)]
    parts += [duals[start : start + STRIP] for start in range(0, len(duals), STRIP)]
    whole = (part if len(part) == STRIP else np.pad(part, ((0, STRIP - len(part)), (0, 0))) for part in parts)
    return np.concatenate([part.T.ravel() for part in whole])


@compiled
def explain(near: Array, strips: Array, out: Array, first: int) -> None:
    """For covariances c of shape (points, CHUNK), writes |L⁻¹c|² and below it duals·c, from column `first` of `out`."""
    count, lanes, at = len(near), min(CHUNK, out.shape[1] - first), 0
    tile, total = np.zeros((STRIP, CHUNK)), np.zeros(CHUNK)
    for start in range(0, count, STRIP):
        length = min(start + STRIP, count)
        for lane in range(0, lanes, WIDTH):
            _multiply_tile(strips, at, near, lane, length, tile)
        at += STRIP * length
        for row in range(STRIP):
            for t in range(CHUNK):
                total[t] += tile[row, t] * tile[row, t]
    for t in range(lanes):
        out[0, first + t] = total[t]
    for start in range(1, len(out), STRIP):
        for lane in range(0, lanes, WIDTH):
            _multiply_tile(strips, at, near, lane, count, tile)
        at += STRIP * count
        for row in range(min(STRIP, len(out) - start)):
            for t in range(lanes):
                out[start + row, first + t] = tile[row, t]


@compiled
def explain_targets(points: Array, targets: Array, model: Model, strips: Array, out: Array) -> None:
    """The same from coordinates, a few targets at a time, so that their covariances stay in the processor's cache."""
    flat, x, y = np.empty(len(points) * CHUNK), np.empty(CHUNK), np.empty(CHUNK)
    near = flat.reshape((len(points), CHUNK))
    for first in range(0, len(targets), CHUNK):
        for t in range(CHUNK):
            target = min(first + t, len(targets) - 1)
            x[t], y[t] = targets[target, 0], targets[target, 1]
        for i in range(len(points)):
            row, px, py = near[i], points[i, 0], points[i, 1]
            for t in range(uint64(len(x))):
                row[t] = (x[t] - px) ** 2 + (y[t] - py) ** 2
        _to_covariance(flat, len(flat), model)
        explain(near, strips, out, first)


@compiled
def _kth_smallest(values: Array, count: int, k: int) -> float:
    """Hoare's selection among the first `count` values, which it reorders. k starts at 0."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[k], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < k:
            low = i
        if k < i:
            high = j
    return values[k]


@compiled
def find_blocks(points: Array, targets: Array, k: int) -> tuple[Array, Array, Array]:
    """Splits the targets into compact blocks, and finds the points that can be among the k nearest of each block.

    If a block's targets lie within r of its centre, whose k-th nearest point is d away, then points beyond d + 2r
    are nobody's neighbours and points within d - 2r are everybody's. Each half of a block searches only its
    parent's candidates. Returns the targets' order; for each block its first and last place in that order, its
    first and last place in the candidates, and how many of those are everybody's; and the candidates.
    """
    order, x, y = np.arange(len(targets)), targets[:, 0].copy(), targets[:, 1].copy()
    blocks, found = np.empty((len(targets), 5), np.int64), np.empty(4 * k + 1024, np.int64)
    pool = np.empty(4 * len(points), np.int64)
    for i in range(len(points)):
        pool[i] = i
    distances, scratch = np.empty(len(points)), np.empty(len(points))
    stack = [(0, len(targets), 0, len(points))]
    count = filled = 0
    while stack:
        start, end, first, last = stack.pop()
        west = east = x[start]
        south = north = y[start]
        for t in range(uint64(start), uint64(end)):
            west, east, south, north = min(west, x[t]), max(east, x[t]), min(south, y[t]), max(north, y[t])
        cx, cy, size = (west + east) / 2, (south + north) / 2, last - first
        for i in range(size):
            point = pool[first + i]
            distances[i] = scratch[i] = np.sqrt((points[point, 0] - cx) ** 2 + (points[point, 1] - cy) ** 2)
        kth = _kth_smallest(scratch, size, k - 1)
        reach = np.sqrt((east - west) ** 2 + (north - south) ** 2) + 1e-9 * kth
        if last + size > len(pool):
            pool = np.concatenate((pool, pool))
        kept = last
        for i in range(size):
            pool[kept] = pool[first + i]
            kept += distances[i] <= kth + reach
        if end - start <= LANES and (kept - last <= 2 * k + 8 or (east == west and north == south)):
            while filled + size + 1 > len(found):
                found = np.concatenate((found, found))
            begin = filled
            for i in range(size):
                found[filled] = pool[first + i]
                filled += distances[i] < kth - reach
            sure = filled - begin
            for i in range(size):
                found[filled] = pool[first + i]
                filled += (distances[i] >= kth - reach) & (distances[i] <= kth + reach)
            blocks[count, 0], blocks[count, 1], blocks[count, 2], blocks[count, 3], blocks[count, 4] = (
                start,
                end,
                begin,
                filled,
                sure,
            )
            count += 1
            continue
        along, middle = (x, cx) if east - west >= north - south else (y, cy)
        split = start
        for t in range(uint64(start), uint64(end)):
            lower = along[t] < middle
            x[t], x[split], y[t], y[split], order[t], order[split] = (
                x[split],
                x[t],
                y[split],
                y[t],
                order[split],
                order[t],
            )
            split += lower
        if split in (start, end):  # the targets coincide
            split = (start + end) // 2
        stack.append((split, end, last, kept))
        stack.append((start, split, last, kept))
    return order, blocks[:count], found[:filled]


@compiled
def _rank(points: Array, fringe: Array, x: Array, y: Array, lanes: int, squares: Array, ranks: Array) -> None:
    """For each target, how many of the fringe are nearer than each of its points. A tie goes to the earlier point."""
    for i in range(uint64(len(fringe))):
        px, py = points[fringe[i], 0], points[fringe[i], 1]
        for t in range(uint64(lanes)):
            squares[i, t] = (x[t] - px) ** 2 + (y[t] - py) ** 2
            ranks[i, t] = 0
    for i in range(uint64(len(fringe))):
        for j in range(i):
            for t in range(uint64(lanes)):
                farther = np.int64(squares[j, t] <= squares[i, t])
                ranks[i, t] += farther
                ranks[j, t] += 1 - farther


@compiled
def _load(targets: Array, order: Array, start: int, count: int, x: Array, y: Array) -> int:
    """Copies a block's targets, repeats the last up to a whole number of vectors, and returns that number of lanes."""
    lanes = count if count < 4 else (count + 7) // 8 * 8
    for t in range(lanes):
        target = order[start + min(t, count - 1)]
        x[t], y[t] = targets[target, 0], targets[target, 1]
    return lanes


@compiled
def _eliminate_core(matrix: Array, rows: int, width: int, core: int, floor: float) -> None:
    """Cholesky steps for the first `core` rows of an upper triangle; the other rows are left as Schur complements."""
    for j in range(rows):
        row, sources = matrix[j], min(j, core)
        begin = uint64(max(width - (width - j + 7) // 8 * 8, 0))  # what lies left of the diagonal is never read
        i = 0
        while i + 4 <= sources:
            a, b, c, d = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
            fa, fb, fc, fd = a[j], b[j], c[j], d[j]
            for t in range(begin, uint64(width)):
                row[t] = row[t] - fa * a[t] - fb * b[t] - fc * c[t] - fd * d[t]
            i += 4
        while i < sources:
            a = matrix[i]
            fa = a[j]
            for t in range(begin, uint64(width)):
                row[t] -= fa * a[t]
            i += 1
        if j < core:
            scale = 1 / np.sqrt(row[j]) if row[j] > floor else 0.0
            for t in range(begin, uint64(width)):
                row[t] *= scale


@compiled
def _eliminate_lanes(small: Array, chosen: int, drifts: int, size: int, lanes: int, floor: float, work: Array) -> int:
    """Finishes each target's own system, all lanes at once. Returns how often a drift was dropped."""
    end, dropped = uint64(size), 0
    inverse, limits = work[0], work[1:]
    for j in range(uint64(chosen + drifts)):
        if j == chosen:
            for a in range(drifts):
                for t in range(uint64(lanes)):
                    limits[a, t] = REDUNDANT * (small[chosen + a, chosen + a, t] + small[chosen, chosen, t])
        if j < chosen:
            for t in range(uint64(lanes)):
                inverse[t] = 1 / small[j, j, t] if small[j, j, t] > floor else 0.0
        else:
            limit = limits[int(j) - chosen]
            for t in range(uint64(lanes)):
                inverse[t] = 1 / small[j, j, t] if small[j, j, t] < limit[t] else 0.0
                dropped += inverse[t] == 0
        for a in range(j + uint64(1), end):
            pivot_row = small[j, a]
            for b in range(a if a < chosen + drifts else end - uint64(1), end):
                into, other = small[a, b], small[j, b]
                for t in range(uint64(lanes)):
                    into[t] -= pivot_row[t] * inverse[t] * other[t]
    return dropped


@compiled
def krige_blocks(
    points: Array,
    data: Array,
    targets: Array,
    target_drift: Array,
    k: int,
    model: Model,
    layout: tuple[Array, Array, Array],
    out: Array,
) -> int:
    """Exact kriging from each target's k nearest points.

    `data` holds each point's drift functions and then its value. The neighbours that a block's targets share, its
    core, are factorised once. Each target then finishes a small system: its few other neighbours, and the drift.
    Eliminating all of them from the bordered matrix leaves the prediction, the variance and the Lagrange term in
    its last column. They are written to the first three rows of `out`. If `out` has more rows, that many of the last
    drifts are not solved for; those rows get each one's value at the target less its kriged value.
    """
    order, blocks, found = layout
    drifts, most, most_fringe = data.shape[1] - 1, k, 1
    for block in range(len(blocks)):
        most, most_fringe = (
            max(most, blocks[block, 3] - blocks[block, 2]),
            max(most_fringe, blocks[block, 3] - blocks[block, 2] - blocks[block, 4]),
        )
    sill, dropped, solved = model[1], 0, drifts + 3 - len(out)
    x, y, work = np.empty(LANES), np.empty(LANES), np.empty((drifts + 1, LANES))
    squares, ranks = np.empty((most_fringe, LANES)), np.empty((most_fringe, LANES), np.int64)
    used, slots, picks = np.empty(most, np.int64), np.empty(most_fringe, np.int64), np.empty((k + 1, LANES), np.uint64)
    ux, uy, storage = np.empty(most), np.empty(most), np.empty((most + drifts + 1) * (most + drifts + 1 + LANES))
    side = min(k, most_fringe) + drifts + 3
    small = np.empty((side, side, LANES))
    for block in range(len(blocks)):
        start, count, first, core = (
            blocks[block, 0],
            blocks[block, 1] - blocks[block, 0],
            blocks[block, 2],
            blocks[block, 4],
        )
        lanes, fringe, wanted = (
            _load(targets, order, start, count, x, y),
            found[first + core : blocks[block, 3]],
            k - core,
        )
        for i in range(core):
            used[i] = found[first + i]
        _rank(points, fringe, x, y, lanes, squares, ranks)
        optional = 0
        for i in range(len(fringe)):
            takers = 0
            for t in range(uint64(lanes)):
                takers += ranks[i, t] < wanted
            if takers == lanes:
                used[core] = fringe[i]
                core += 1
            elif takers:
                slots[optional] = i
                optional += 1
        total, chosen = core + optional, k - core
        for i in range(optional):
            used[core + i] = fringe[slots[i]]
        for t in range(lanes):
            picked = 0
            for i in range(optional):
                picks[picked, t] = core + i
                picked += ranks[slots[i], t] < wanted
        # Columns: the points, the drifts, the values, the targets. Rows: the same without the targets.
        rows = total + drifts + 1
        width = rows + lanes
        matrix = storage[: rows * width].reshape((rows, width))
        for i in range(total):
            ux[i], uy[i] = points[used[i], 0], points[used[i], 1]
        for i in range(total):
            row, px, py = matrix[i], ux[i], uy[i]
            for j in range(uint64(total)):
                row[j] = (ux[j] - px) ** 2 + (uy[j] - py) ** 2
            for j in range(total, rows):
                row[j] = 0
            for t in range(uint64(lanes)):
                row[uint64(rows) + t] = (x[t] - px) ** 2 + (y[t] - py) ** 2
        _to_covariance(storage, total * width, model)
        for a in range(drifts + 1):
            for i in range(total):
                matrix[i, total + a] = data[used[i], a]
            for j in range(width):
                matrix[total + a, j] = 0
            for t in range(lanes if a < drifts else 0):
                matrix[total + a, rows + t] = target_drift[order[start + min(t, count - 1)], a]
        # The small systems: chosen points, drifts, values, the target's drift by itself, the target.
        value, last = chosen + drifts, chosen + drifts + 2
        for a in range(drifts):
            for t in range(lanes):
                small[chosen + a, last - 1, t] = matrix[total + a, rows + t]
        _eliminate_core(matrix, rows, width, core, 1e-13 * sill)
        for a in range(chosen):
            for b in range(a, chosen):
                for t in range(uint64(lanes)):
                    small[a, b, t] = matrix[picks[a, t], picks[b, t]]
            for b in range(drifts + 1):
                for t in range(uint64(lanes)):
                    small[a, chosen + b, t] = matrix[picks[a, t], uint64(total + b)]
            for t in range(uint64(lanes)):
                small[a, last - 1, t] = 0
                small[a, last, t] = matrix[picks[a, t], uint64(rows) + t]
        for a in range(drifts + 1):
            for b in range(a, drifts + 1):
                for t in range(uint64(lanes)):
                    small[chosen + a, chosen + b, t] = matrix[total + a, total + b]
            for t in range(uint64(lanes)):
                small[chosen + a, last, t] = matrix[total + a, uint64(rows) + t]
        variance = small[last, last]
        for t in range(uint64(lanes)):
            small[last - 1, last, t], variance[t] = 0, sill
        for i in range(core):
            row = matrix[i]
            for t in range(uint64(lanes)):
                variance[t] -= row[uint64(rows) + t] ** 2
        dropped += _eliminate_lanes(small, chosen, solved, last + 1, lanes, 1e-13 * sill, work)
        for t in range(count):
            target = order[start + t]
            out[0, target], out[1, target], out[2, target] = (
                -small[value, last, t],
                max(variance[t], 0.0),
                small[last - 1, last, t],
            )
            for a in range(solved, drifts):
                out[3 + a - solved, target] = small[chosen + a, last, t]
    return dropped


@compiled
def _add_weights(squares: Array, lanes: int, power: float, value: float, sums: Array, weights: Array) -> None:
    """A point on a target gets a weight that drowns all others."""
    if power == 2:
        for t in range(uint64(lanes)):
            weight = 1 / max(squares[t], 1e-200)
            sums[t] += weight * value
            weights[t] += weight
    else:
        for t in range(uint64(lanes)):
            weight = squares[t] ** (-power / 2) if squares[t] > 1e-20 else 1e200
            sums[t] += weight * value
            weights[t] += weight


@compiled
def idw_all(points: Array, values: Array, targets: Array, power: float, skip: Array, out: Array) -> None:
    """`skip` is empty, or holds for each target the one point to leave out."""
    x, y, lanes = targets[:, 0].copy(), targets[:, 1].copy(), len(targets)
    squares, sums, weights = np.empty(lanes), np.zeros(lanes), np.zeros(lanes)
    for i in range(len(points)):
        px, py = points[i, 0], points[i, 1]
        for t in range(uint64(lanes)):
            squares[t] = (x[t] - px) ** 2 + (y[t] - py) ** 2
        for t in range(uint64(len(skip))):
            squares[t] = 1e300 if skip[t] == i else squares[t]
        _add_weights(squares, lanes, power, values[i], sums, weights)
    for t in range(lanes):
        out[t] = sums[t] / weights[t]


@compiled
def idw_blocks(
    points: Array, values: Array, targets: Array, k: int, power: float, layout: tuple[Array, Array, Array], out: Array
) -> None:
    order, blocks, found = layout
    most_fringe = 1
    for block in range(len(blocks)):
        most_fringe = max(most_fringe, blocks[block, 3] - blocks[block, 2] - blocks[block, 4])
    x, y, near, sums, weights = np.empty(LANES), np.empty(LANES), np.empty(LANES), np.empty(LANES), np.empty(LANES)
    squares, ranks = np.empty((most_fringe, LANES)), np.empty((most_fringe, LANES), np.int64)
    for block in range(len(blocks)):
        start, count, first, sure = (
            blocks[block, 0],
            blocks[block, 1] - blocks[block, 0],
            blocks[block, 2],
            blocks[block, 4],
        )
        lanes, fringe = _load(targets, order, start, count, x, y), found[first + sure : blocks[block, 3]]
        for t in range(uint64(lanes)):
            sums[t] = weights[t] = 0
        for i in range(first, first + sure):
            px, py = points[found[i], 0], points[found[i], 1]
            for t in range(uint64(lanes)):
                near[t] = (x[t] - px) ** 2 + (y[t] - py) ** 2
            _add_weights(near, lanes, power, values[found[i]], sums, weights)
        _rank(points, fringe, x, y, lanes, squares, ranks)
        for i in range(uint64(len(fringe))):
            for t in range(uint64(lanes)):
                near[t] = squares[i, t] if ranks[i, t] < k - sure else 1e300
            _add_weights(near, lanes, power, values[fringe[i]], sums, weights)
        for t in range(count):
            out[order[start + t]] = sums[t] / weights[t]


@compiled
def bin_pairs(xy: Array, values: Array, edges: Array) -> Array:
    """For each bin up to each edge: its pairs, and the sums of their distances and half squared differences.

    The points must be sorted by easting.
    """
    totals = np.zeros((3, len(edges)))
    for i in range(len(xy)):
        for j in range(i + 1, len(xy)):
            dx = xy[j, 0] - xy[i, 0]
            if dx > edges[-1]:
                break
            distance = np.sqrt(dx * dx + (xy[j, 1] - xy[i, 1]) ** 2)
            if 0 < distance <= edges[-1]:
                index = 0
                for edge in range(uint64(len(edges))):
                    index += distance > edges[edge]
                totals[0, index] += 1
                totals[1, index] += distance
                totals[2, index] += (values[i] - values[j]) ** 2 / 2
    return totals
