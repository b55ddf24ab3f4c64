"""The compiled transit search, and the sum over transits that gives Φ.

The mission is cut into windows of one OBMT revolution: 14 s shorter than the true spin period, so each field
of view meets a source at most once in a window. Within one, the spin axis is a parabola in time and the
transit time follows from the source's spin phase, with no iteration.
"""

import numpy as np

from gaia_asf._numerics.jit import kernel, part

# Columns of the table of windows. Vectors take three columns; rates are per revolution.
MIDDLE, HALF_LENGTH, YEAR_COS, YEAR_SIN = 0, 1, 2, 3
AXIS_X, AXIS_Y, AXIS_Z, Z_RATE, Z_CURVE, BETA, POSITION, VELOCITY = range(4, 28, 3)
SPIN_PHASE, PHASE_RATE = 28, 29  # heliotropic, in turns
# Columns of a found transit.
OBMT, FOV, SIN_ANGLE, COS_ANGLE, PARALLAX_FACTOR, WINDOW, PHASE, ACROSS = range(8)
TRANSIT_COLUMNS = 8
# Columns of the tallies made beside Φ.
N_TRANSITS, N_PERIODS, SUM_YEAR_COS, SUM_YEAR_SIN = range(4)

# Rows of the search's scratch: a source in the axes of a window, and a field of view's pass.
_ALONG_X, _ALONG_Y, _HEIGHT, _RATE, _CURVE = range(5)
_TAU, _SIGN, _ACROSS = range(3)

_BATCH = 256  # pairs of a source and a window near it, whose scratch stays in the fastest cache
VISIBILITY_GAP_REVOLUTIONS = 16.0  # four days

# atan(x) / x as a polynomial in x² on [0, 1], good to 1e-9 rad.
_ATAN = tuple(
    np.polynomial.Chebyshev.interpolate(lambda y: np.arctan(np.sqrt(y)) / np.sqrt(y), 10, domain=[0, 1])
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)


@part
def _atan2(y: float, x: float) -> float:
    ax, ay = abs(x), abs(y)
    t = min(ax, ay) / max(ax, ay)
    t2 = t * t
    t4 = t2 * t2
    c = _ATAN
    even = c[0] + t4 * (c[2] + t4 * (c[4] + t4 * (c[6] + t4 * (c[8] + t4 * c[10]))))
    odd = c[1] + t4 * (c[3] + t4 * (c[5] + t4 * (c[7] + t4 * c[9])))
    angle = t * (even + t2 * odd)
    angle = np.pi / 4 + np.copysign(np.pi / 4 - angle, ay - ax)
    return np.copysign(np.pi / 2 - np.copysign(np.pi / 2 - angle, x), y)


@part
def _dot(windows: np.ndarray, k: int, column: int, x: float, y: float, z: float) -> float:
    return windows[k, column] * x + windows[k, column + 1] * y + windows[k, column + 2] * z


@part
def _cube_cell(x: float, y: float, z: float, side: int) -> int:
    """The cell of a cube map; opposite directions share one, as they share every scan circle."""
    if abs(x) >= abs(y) and abs(x) >= abs(z):
        face, a, b = 0, y / x, z / x
    elif abs(y) >= abs(z):
        face, a, b = 1, z / y, x / y
    else:
        face, a, b = 2, x / z, y / z
    return (face * side + min(int((a + 1) / 2 * side), side - 1)) * side + min(int((b + 1) / 2 * side), side - 1)


@part
def _by_cell(vectors: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The order of the vectors by their cell of the cube map, and they in that order: a counting sort."""
    cells, order = np.empty(len(vectors), np.int64), np.empty(len(vectors), np.int64)
    places, in_order = np.zeros(3 * side * side + 1, np.int64), np.empty((len(vectors), 3))
    for i in range(len(vectors)):
        cells[i] = _cube_cell(vectors[i, 0], vectors[i, 1], vectors[i, 2], side)
        places[cells[i] + 1] += 1
    for cell in range(1, len(places)):
        places[cell] += places[cell - 1]
    for i in range(len(vectors)):
        at = places[cells[i]]
        order[at], places[cells[i]] = i, at + 1
        in_order[at, 0], in_order[at, 1], in_order[at, 2] = vectors[i, 0], vectors[i, 1], vectors[i, 2]
    return order, in_order


@part
def _workspace(windows: int) -> tuple:
    """Room for a batch, and for one more source that every window reaches."""
    room = (_BATCH + windows + 8) // 16 * 16 + 24  # an odd number of cache lines, so that rows do not collide
    near, picks = np.empty(room, np.uint32), np.empty(2 * room, np.uint32)
    return near, picks, np.empty((5, room)), np.empty((2, 3, room))


@part
def _approach(vectors: np.ndarray, first: int, plan: tuple, scratch: tuple, counts: np.ndarray) -> tuple[int, int]:
    """List the windows near each of a batch of vectors, and the vector in their axes.

    `counts` get the number of each vector's. It returns where the batch of vectors stops, and the total.
    """
    windows, axes, side, starts, candidates, _ = plan
    near, _, seen, _ = scratch
    total, i = np.uint64(0), first
    while i < len(vectors) and total < _BATCH:
        x, y, z, start = vectors[i, 0], vectors[i, 1], vectors[i, 2], total
        cell = _cube_cell(x, y, z, side)
        # Appending by `total += condition` keeps such loops free of unpredictable branches.
        for index in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
            k = candidates[index]
            near[total] = k
            total += np.uint64(abs(axes[k, 0] * x + axes[k, 1] * y + axes[k, 2] * z) < axes[k, 3])
        for index in range(start, total):
            k = near[index]
            shrink = 1 - _dot(windows, k, BETA, x, y, z)  # first-order aberration
            ux = x * shrink + windows[k, BETA]
            uy = y * shrink + windows[k, BETA + 1]
            uz = z * shrink + windows[k, BETA + 2]
            seen[_ALONG_X, index] = _dot(windows, k, AXIS_X, ux, uy, uz)
            seen[_ALONG_Y, index] = _dot(windows, k, AXIS_Y, ux, uy, uz)
            seen[_HEIGHT, index] = _dot(windows, k, AXIS_Z, ux, uy, uz)
            seen[_RATE, index] = _dot(windows, k, Z_RATE, ux, uy, uz)
            seen[_CURVE, index] = _dot(windows, k, Z_CURVE, ux, uy, uz)
        counts[i] = total - start
        i += 1
    return i, int(np.int64(total))


@part
def _pass_fields(seen: np.ndarray, count: int, geometry: tuple, passes: np.ndarray) -> None:
    """When each field of view passes, the earlier first, and how high the source then is. These loops vectorise."""
    spin, half_angle, _, _ = geometry
    padded = np.uint64((count + 7) & ~7)  # whole vectors, so that no result depends on its place in the batch
    along_x, along_y, height, rate, curve = seen[_ALONG_X], seen[_ALONG_Y], seen[_HEIGHT], seen[_RATE], seen[_CURVE]
    early, late, early_sign = passes[0, _TAU], passes[1, _TAU], passes[0, _SIGN]
    for index in range(padded):
        phase = _atan2(along_y[index], along_x[index])
        preceding, following = phase - half_angle, phase + half_angle
        preceding = (preceding - 2 * np.pi * np.rint(preceding * (0.5 / np.pi))) * (1 / spin)
        following = (following - 2 * np.pi * np.rint(following * (0.5 / np.pi))) * (1 / spin)
        in_order = preceding < following
        early[index], late[index] = preceding if in_order else following, following if in_order else preceding
        early_sign[index] = 1.0 if in_order else -1.0
    for which in range(2):
        tau, sign, across, turn = passes[which, _TAU], passes[which, _SIGN], passes[which, _ACROSS], 1.0 - 2 * which
        for index in range(padded):
            across[index] = height[index] + tau[index] * (rate[index] + tau[index] * curve[index])
        for index in range(padded * np.uint64(which)):
            sign[index] = turn * early_sign[index]


@part
def _search(
    vectors: np.ndarray, first: int, plan: tuple, scratch: tuple, counts: np.ndarray, found: np.ndarray, written: int
) -> tuple[int, int]:
    """Append to `found` the transits of a batch of vectors from `first` on, each one's in order of time.

    `counts` get the number of each vector's. It returns where the batch stops, and how many `found` then holds.
    """
    windows, geometry = plan[0], plan[5]
    spin, _, half_width, offset = geometry
    near, picks, seen, passes = scratch
    stop, n_near = _approach(vectors, first, plan, scratch, counts)
    _pass_fields(seen, n_near, geometry, passes)

    per_radian, per_half_width, one = 1 / spin, 1 / half_width, np.uint64(1)
    end, kept = np.uint64(0), np.uint64(written)
    for i in range(first, stop):
        start, end, count, before = end, end + np.uint64(counts[i]), np.uint64(0), kept
        for index in range(start, end):
            shift = passes[0, _SIGN, index] * offset
            picks[count] = index + index
            count += np.uint64(abs(passes[0, _ACROSS, index] + shift) <= half_width)
            picks[count] = index + index + one
            count += np.uint64(abs(passes[1, _ACROSS, index] - shift) <= half_width)

        x, y, z = vectors[i, 0], vectors[i, 1], vectors[i, 2]
        radius = np.sqrt(x * x + y * y)
        east_x, east_y = (-y / radius, x / radius) if radius > 0 else (0.0, 1.0)
        north_x, north_y, north_z = -z * east_y, z * east_x, radius
        for pick in range(count):
            at, which = np.uint64(picks[pick]) >> one, np.uint64(picks[pick]) & one
            k = near[at]
            tau, sign, across = passes[which, _TAU, at], passes[which, _SIGN, at], passes[which, _ACROSS, at]
            zx = windows[k, AXIS_Z] + tau * (windows[k, Z_RATE] + tau * windows[k, Z_CURVE])
            zy = windows[k, AXIS_Z + 1] + tau * (windows[k, Z_RATE + 1] + tau * windows[k, Z_CURVE + 1])
            zz = windows[k, AXIS_Z + 2] + tau * (windows[k, Z_RATE + 2] + tau * windows[k, Z_CURVE + 2])
            # The scan direction is z × u. Its length is within 3e-5 of 1, so one Newton step normalises it.
            sin = zx * north_x + zy * north_y + zz * north_z
            cos = -(zx * east_x + zy * east_y)
            norm = 1.5 - 0.5 * (sin * sin + cos * cos)
            sin, cos = sin * norm, cos * norm
            dx, dy, dz = sin * east_x + cos * north_x, sin * east_y + cos * north_y, cos * north_z
            # The tilting axis shifts the spin phase of a source off the scan circle, by up to half a second.
            tau += 0.5 * (seen[_HEIGHT, at] + across) * _dot(windows, k, AXIS_Z, dx, dy, dz) * per_radian
            if abs(tau) > windows[k, HALF_LENGTH]:  # it belongs to the next window
                continue
            found[kept, OBMT] = windows[k, MIDDLE] + tau
            found[kept, FOV] = 1.5 - 0.5 * sign
            found[kept, SIN_ANGLE] = sin
            found[kept, COS_ANGLE] = cos
            found[kept, PARALLAX_FACTOR] = -(
                _dot(windows, k, POSITION, dx, dy, dz) + tau * _dot(windows, k, VELOCITY, dx, dy, dz)
            )
            found[kept, WINDOW] = k
            found[kept, PHASE] = windows[k, SPIN_PHASE] + tau * windows[k, PHASE_RATE]
            found[kept, ACROSS] = (across + sign * offset) * per_half_width
            kept += one
        counts[i] = kept - before
    return stop, int(np.int64(kept))


@kernel
def list_transits(vectors: np.ndarray, plan: tuple, counts: np.ndarray, out: np.ndarray) -> int:
    """Fill `counts` and `out` with the transits of each vector. Return the total, or -1 if `out` may be too short."""
    scratch, first, total = _workspace(len(plan[0])), np.int64(0), np.int64(0)
    while first < len(vectors):
        if len(out) - total < len(scratch[1]):
            return -1
        first, total = _search(vectors, first, plan, scratch, counts, out, total)
    return int(total)


@kernel
def sum_listed(
    counts: np.ndarray,
    found: np.ndarray,
    kept: np.ndarray,
    sources: np.ndarray,
    windows: np.ndarray,
    weighting: tuple,
    sums: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """As `sum_transits`, for some `sources` whose transits have been found, over those that are `kept`."""
    g_bins, edges, first_edge, values, nodes, shares, by_window, by_cell, epoch_obmt, years_per_revolution = weighting
    phases, columns = by_cell.shape[:2]
    one, end = np.uint64(1), np.uint64(0)
    for at in range(len(sources)):
        i = sources[at]
        ss = sc = cc = sp = cp = pp = sst = sct = cct = spt = cpt = sstt = sctt = cctt = 0.0
        year_cos = year_sin = 0.0
        used = periods = 0
        start, end, last, band = end, end + np.uint64(counts[at]), -np.inf, np.uint64(g_bins[i])
        node, share = (np.uint64(nodes[i]), shares[i]) if len(nodes) else (one, 0.0)
        for j in range(start, end):
            obmt, k = found[j, OBMT], np.uint32(found[j, WINDOW])
            low, high = np.uint64(first_edge[k]), np.uint64(first_edge[k + one])
            while low < high:
                middle = (low + high) >> one
                low, high = (middle + one, high) if edges[middle] <= obmt else (low, middle)
            w = np.float64(values[band, low])
            if w <= 0 or not kept[j]:
                continue
            if len(nodes):
                phase = found[j, PHASE]
                row = np.uint64(min(int((phase - np.floor(phase)) * phases), phases - 1))
                column = np.uint64(min(int((found[j, ACROSS] + 1) * 0.5 * columns), columns - 1))
                lower = by_window[k, node] * by_cell[row, column, node]
                upper = by_window[k, node + one] * by_cell[row, column, node + one]
                w *= lower + share * (upper - lower)
            s, c, p = found[j, SIN_ANGLE], found[j, COS_ANGLE], found[j, PARALLAX_FACTOR]
            t = (obmt - epoch_obmt) * years_per_revolution
            ws, wc, st, ct = w * s, w * c, s * t, c * t
            ss, sc, cc, sp, cp, pp = ss + ws * s, sc + ws * c, cc + wc * c, sp + ws * p, cp + wc * p, pp + w * p * p
            wst, wct = ws * t, wc * t
            sst, sct, cct, spt, cpt = sst + wst * s, sct + wst * c, cct + wct * c, spt + wst * p, cpt + wct * p
            sstt, sctt, cctt = sstt + wst * st, sctt + wst * ct, cctt + wct * ct
            used += 1
            periods += obmt - last >= VISIBILITY_GAP_REVOLUTIONS
            last = obmt
            turn = 2 * np.pi * years_per_revolution * (obmt - windows[k, MIDDLE])
            year_cos += w * (windows[k, YEAR_COS] - turn * windows[k, YEAR_SIN])
            year_sin += w * (windows[k, YEAR_SIN] + turn * windows[k, YEAR_COS])
        m = sums[i]
        m[0, 0], m[0, 1], m[0, 2], m[0, 3], m[0, 4] = ss, sc, sp, sst, sct
        m[1, 0], m[1, 1], m[1, 2], m[1, 3], m[1, 4] = sc, cc, cp, sct, cct
        m[2, 0], m[2, 1], m[2, 2], m[2, 3], m[2, 4] = sp, cp, pp, spt, cpt
        m[3, 0], m[3, 1], m[3, 2], m[3, 3], m[3, 4] = sst, sct, spt, sstt, sctt
        m[4, 0], m[4, 1], m[4, 2], m[4, 3], m[4, 4] = sct, cct, cpt, sctt, cctt
        tallies[i, N_TRANSITS], tallies[i, N_PERIODS] = used, periods
        tallies[i, SUM_YEAR_COS], tallies[i, SUM_YEAR_SIN] = year_cos, year_sin


@kernel
def sum_transits(vectors: np.ndarray, plan: tuple, weighting: tuple, sums: np.ndarray, tallies: np.ndarray) -> None:
    """Fill `sums` (n, 5, 5) with Σ w m mᵀ over each vector's transits, and `tallies` (n, 4)."""
    scratch, counts, first = _workspace(len(plan[0])), np.empty(len(vectors), np.int64), np.int64(0)
    found, kept = np.empty((len(scratch[1]), TRANSIT_COLUMNS)), np.empty(len(scratch[1]), np.bool_)
    for j in range(len(kept)):
        kept[j] = True
    order, in_order = _by_cell(vectors, plan[2])  # neighbours share their windows, which then stay in the cache
    while first < len(vectors):
        stop, _ = _search(in_order, first, plan, scratch, counts, found, np.int64(0))
        sum_listed(counts[first:stop], found, kept, order[first:stop], plan[0], weighting, sums, tallies)
        first = stop


@kernel
def mark_reachable(vectors: np.ndarray, plan: tuple, out: np.ndarray) -> None:
    """Fill `out` with whether each vector lies near enough to a window's scan circle to have a transit."""
    _, axes, side, starts, candidates, _ = plan
    for i in range(len(vectors)):
        x, y, z = vectors[i, 0], vectors[i, 1], vectors[i, 2]
        cell, near = _cube_cell(x, y, z, side), False
        for index in range(starts[cell], starts[cell + 1]):
            k = candidates[np.uint64(index)]
            near |= abs(axes[k, 0] * x + axes[k, 1] * y + axes[k, 2] * z) < axes[k, 3]
        out[i] = near
