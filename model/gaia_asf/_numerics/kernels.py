"""The compiled transit search, and the sum over transits that gives Φ.

The mission is cut into windows of one OBMT revolution: 14 s shorter than the true spin period, so each field
of view meets a source at most once in a window. Within one, the spin axis is a parabola in time and the
transit time follows from the source's spin phase, with no iteration.
"""

import numpy as np

from gaia_asf._numerics.jit import kernel

# Columns of the table of windows. Vectors take three columns; rates are per revolution.
MIDDLE, HALF_LENGTH, YEAR_COS, YEAR_SIN = 0, 1, 2, 3
AXIS_X, AXIS_Y, AXIS_Z, Z_RATE, Z_CURVE, BETA, POSITION, VELOCITY = range(4, 28, 3)
SPIN_PHASE, PHASE_RATE = 28, 29  # heliotropic, in turns
# Columns of a found transit.
OBMT, FOV, SIN_ANGLE, COS_ANGLE, PARALLAX_FACTOR, WINDOW, PHASE, ACROSS = range(8)
TRANSIT_COLUMNS = 8
# Columns of the tallies made beside Φ.
N_TRANSITS, N_PERIODS, SUM_YEAR_COS, SUM_YEAR_SIN = range(4)

VISIBILITY_GAP_REVOLUTIONS = 16.0  # four days

# atan(x) / x as a polynomial in x² on [0, 1], good to 1e-9 rad.
_ATAN = tuple(
    np.polynomial.Chebyshev.interpolate(lambda y: np.arctan(np.sqrt(y)) / np.sqrt(y), 10, domain=[0, 1])
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)


@kernel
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


@kernel
def _dot(windows: np.ndarray, k: int, column: int, x: float, y: float, z: float) -> float:
    return windows[k, column] * x + windows[k, column + 1] * y + windows[k, column + 2] * z


@kernel
def _cube_cell(x: float, y: float, z: float, side: int) -> int:
    """The cell of a cube map; opposite directions share one, as they share every scan circle."""
    if abs(x) >= abs(y) and abs(x) >= abs(z):
        face, a, b = 0, y / x, z / x
    elif abs(y) >= abs(z):
        face, a, b = 1, z / y, x / y
    else:
        face, a, b = 2, x / z, y / z
    return (face * side + min(int((a + 1) / 2 * side), side - 1)) * side + min(int((b + 1) / 2 * side), side - 1)


@kernel
def _workspace(windows: int) -> tuple:
    rows = np.empty((6, windows + 8))
    scratch = np.empty(windows + 1, np.uint32), rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
    return scratch, np.empty((2 * windows + 2, TRANSIT_COLUMNS))


@kernel
def _search(x: float, y: float, z: float, plan: tuple, scratch: tuple, found: np.ndarray) -> int:
    """Write the transits of one unit vector to `found` in order of time, and return their number."""
    windows, axes, side, starts, candidates, (spin, half_angle, half_width, offset) = plan
    near, along_x, along_y, height, rate, curve, phase = scratch

    # Appending by `count += condition` keeps these loops free of unpredictable branches.
    cell = _cube_cell(x, y, z, side)
    n_near = np.uint64(0)
    for index in range(starts[cell], starts[cell + 1]):
        k = candidates[np.uint64(index)]
        near[n_near] = k
        n_near += np.uint64(abs(axes[k, 0] * x + axes[k, 1] * y + axes[k, 2] * z) < axes[k, 3])

    # Three short loops, not one long one: the middle one is then vectorised, and the others pipeline.
    for index in range(n_near):
        k = near[index]
        shrink = 1 - _dot(windows, k, BETA, x, y, z)  # first-order aberration
        ux = x * shrink + windows[k, BETA]
        uy = y * shrink + windows[k, BETA + 1]
        uz = z * shrink + windows[k, BETA + 2]
        along_x[index] = _dot(windows, k, AXIS_X, ux, uy, uz)
        along_y[index] = _dot(windows, k, AXIS_Y, ux, uy, uz)
        height[index] = _dot(windows, k, AXIS_Z, ux, uy, uz)
        rate[index] = _dot(windows, k, Z_RATE, ux, uy, uz)
        curve[index] = _dot(windows, k, Z_CURVE, ux, uy, uz)

    for index in range((n_near + np.uint64(7)) & ~np.uint64(7)):  # whole vectors, into the padding
        phase[index] = _atan2(along_y[index], along_x[index])

    count = np.uint64(0)
    per_radian, per_half_width = 1 / spin, 1 / half_width
    for index in range(n_near):
        for fov, sign in ((1.0, 1.0), (2.0, -1.0)):
            angle = phase[index] - sign * half_angle
            tau = (angle - 2 * np.pi * np.rint(angle * (0.5 / np.pi))) * per_radian
            across = height[index] + tau * (rate[index] + tau * curve[index])
            found[count, OBMT] = tau
            found[count, FOV] = fov
            found[count, SIN_ANGLE] = height[index] + across
            found[count, WINDOW] = near[index]
            found[count, ACROSS] = across + sign * offset
            count += np.uint64(abs(across + sign * offset) <= half_width)

    radius = np.sqrt(x * x + y * y)
    east_x, east_y = (-y / radius, x / radius) if radius > 0 else (0.0, 1.0)
    north_x, north_y, north_z = -z * east_y, z * east_x, radius
    kept = np.uint64(0)
    for index in range(count):
        k = np.uint64(found[index, WINDOW])
        tau = found[index, OBMT]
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
        tau += 0.5 * found[index, SIN_ANGLE] * _dot(windows, k, AXIS_Z, dx, dy, dz) * per_radian
        if abs(tau) > windows[k, HALF_LENGTH]:  # it belongs to the next window
            continue
        found[kept, OBMT] = windows[k, MIDDLE] + tau
        found[kept, FOV] = found[index, FOV]
        found[kept, SIN_ANGLE] = sin
        found[kept, COS_ANGLE] = cos
        found[kept, PARALLAX_FACTOR] = -(
            _dot(windows, k, POSITION, dx, dy, dz) + tau * _dot(windows, k, VELOCITY, dx, dy, dz)
        )
        found[kept, WINDOW] = k
        found[kept, PHASE] = windows[k, SPIN_PHASE] + tau * windows[k, PHASE_RATE]
        found[kept, ACROSS] = found[index, ACROSS] * per_half_width
        kept += np.uint64(1)

    for index in range(1, np.int64(kept)):
        if found[index, OBMT] < found[index - 1, OBMT]:  # the following field came first in this window
            for column in range(TRANSIT_COLUMNS):
                found[index, column], found[index - 1, column] = found[index - 1, column], found[index, column]
    return int(np.int64(kept))


@kernel
def list_transits(vectors: np.ndarray, plan: tuple, counts: np.ndarray, out: np.ndarray) -> int:
    """Fill `counts`, and `out` as far as it reaches, with the transits of each vector. Return the total."""
    scratch, found = _workspace(len(plan[0]))
    total = 0
    for i in range(len(vectors)):
        counts[i] = _search(vectors[i, 0], vectors[i, 1], vectors[i, 2], plan, scratch, found)
        for j in range(min(counts[i], len(out) - total)):
            for column in range(TRANSIT_COLUMNS):
                out[total + j, column] = found[j, column]
        total += counts[i]
    return total


@kernel
def sum_transits(
    vectors: np.ndarray,
    g_bins: np.ndarray,
    plan: tuple,
    weights: tuple,
    smooth: tuple,
    epoch_obmt: float,
    years_per_revolution: float,
    sums: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """Fill `sums` (n, 5, 5) with Σ w m mᵀ over each vector's transits, and `tallies` (n, 4).

    `smooth` is as `SmoothWeights`: each vector's node and share, and tables by window and by cell; or empty arrays.
    """
    windows = plan[0]
    edges, first_edge, values = weights
    nodes, shares, by_window, by_cell = smooth
    phases, columns = by_cell.shape[:2]
    scratch, found = _workspace(len(windows))
    for i in range(len(vectors)):
        ss = sc = cc = sp = cp = pp = sst = sct = cct = spt = cpt = sstt = sctt = cctt = 0.0
        used = periods = year_cos = year_sin = 0.0
        last = -np.inf
        for j in range(_search(vectors[i, 0], vectors[i, 1], vectors[i, 2], plan, scratch, found)):
            obmt, k = found[j, OBMT], np.uint64(found[j, WINDOW])
            low, high = first_edge[k], first_edge[k + np.uint64(1)]
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if edges[middle] <= obmt else (low, middle)
            w = np.float64(values[g_bins[i], low])
            if w <= 0:
                continue
            if len(nodes):
                node, phase = np.uint64(nodes[i]), found[j, PHASE]
                row = np.uint64(min(int((phase - np.floor(phase)) * phases), phases - 1))
                column = np.uint64(min(int((found[j, ACROSS] + 1) * 0.5 * columns), columns - 1))
                lower = by_window[k, node] * by_cell[row, column, node]
                upper = by_window[k, node + np.uint64(1)] * by_cell[row, column, node + np.uint64(1)]
                w *= lower + shares[i] * (upper - lower)
            s, c, p = found[j, SIN_ANGLE], found[j, COS_ANGLE], found[j, PARALLAX_FACTOR]
            t = (obmt - epoch_obmt) * years_per_revolution
            wss, wsc, wcc, wsp, wcp = w * s * s, w * s * c, w * c * c, w * s * p, w * c * p
            ss, sc, cc, sp, cp, pp = ss + wss, sc + wsc, cc + wcc, sp + wsp, cp + wcp, pp + w * p * p
            sst, sct, cct, spt, cpt = sst + wss * t, sct + wsc * t, cct + wcc * t, spt + wsp * t, cpt + wcp * t
            sstt, sctt, cctt = sstt + wss * t * t, sctt + wsc * t * t, cctt + wcc * t * t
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
