"""Stacks of 5×5 matrices: inverse, largest eigenvalue, errors and correlations."""

import numpy as np

from gaia_asf._numerics.jit import for_blocks, kernel, part

PARAMETERS = ("ra", "dec", "parallax", "pmra", "pmdec")
SYMBOLS = ("α*", "δ", "ϖ", "μα*", "μδ")
PARAMETER_UNITS = ("mas", "mas", "mas", "mas/yr", "mas/yr")
# The 15 independent elements, in the archive's order: five errors, then ten correlations.
ELEMENTS = tuple((i, i) for i in range(5)) + tuple((i, j) for i in range(5) for j in range(i + 1, 5))
COMPONENTS = tuple(f"{PARAMETERS[i]}_error" if i == j else f"{PARAMETERS[i]}_{PARAMETERS[j]}_corr" for i, j in ELEMENTS)
# The archive's units for the parameters and their errors.
COLUMN_UNITS = dict(
    zip((*PARAMETERS, *COMPONENTS[:5]), ("deg", "deg", *PARAMETER_UNITS[2:], *PARAMETER_UNITS), strict=True)
)
ROWS, COLUMNS = np.array(ELEMENTS).T.copy()
PLACES = np.array([[ELEMENTS.index((min(i, j), max(i, j))) for j in range(5)] for i in range(5)])

# A parameter that the others explain to all but this share of its precision is not measured.
_LEAST_PIVOT = 1e-7
_LANES = 32


@kernel
def invert_into(matrices: np.ndarray, scales: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with scale × inverse, by an unrolled LDLᵀ; NaN where not positive definite."""
    for n in range(len(matrices)):
        a = matrices[n]
        r0 = 1 / a[0, 0]
        l10, l20, l30, l40 = a[1, 0] * r0, a[2, 0] * r0, a[3, 0] * r0, a[4, 0] * r0
        d1 = a[1, 1] - l10 * a[1, 0]
        e21, e31, e41 = a[2, 1] - l20 * a[1, 0], a[3, 1] - l30 * a[1, 0], a[4, 1] - l40 * a[1, 0]
        r1 = 1 / d1
        l21, l31, l41 = e21 * r1, e31 * r1, e41 * r1
        d2 = a[2, 2] - l20 * a[2, 0] - l21 * e21
        e32, e42 = a[3, 2] - l30 * a[2, 0] - l31 * e21, a[4, 2] - l40 * a[2, 0] - l41 * e21
        r2 = 1 / d2
        l32, l42 = e32 * r2, e42 * r2
        d3 = a[3, 3] - l30 * a[3, 0] - l31 * e31 - l32 * e32
        e43 = a[4, 3] - l40 * a[3, 0] - l41 * e31 - l42 * e32
        r3 = 1 / d3
        l43 = e43 * r3
        d4 = a[4, 4] - l40 * a[4, 0] - l41 * e41 - l42 * e42 - l43 * e43
        definite = (
            a[0, 0] > 0
            and d1 > _LEAST_PIVOT * abs(a[1, 1])
            and d2 > _LEAST_PIVOT * abs(a[2, 2])
            and d3 > _LEAST_PIVOT * abs(a[3, 3])
            and d4 > _LEAST_PIVOT * abs(a[4, 4])
        )
        scale = scales[n] if definite else np.nan
        r0, r1, r2, r3, r4 = r0 * scale, r1 * scale, r2 * scale, r3 * scale, scale / d4
        # m is the inverse of l, and the result is mᵀ diag(r) m.
        m10, m21, m32, m43 = -l10, -l21, -l32, -l43
        m20, m31, m42 = -l20 - l21 * m10, -l31 - l32 * m21, -l42 - l43 * m32
        m30, m41 = -l30 - l31 * m10 - l32 * m20, -l41 - l42 * m21 - l43 * m31
        m40 = -l40 - l41 * m10 - l42 * m20 - l43 * m30
        c = out[n]
        c[0, 0] = r0 + r1 * m10 * m10 + r2 * m20 * m20 + r3 * m30 * m30 + r4 * m40 * m40
        c[0, 1] = c[1, 0] = r1 * m10 + r2 * m20 * m21 + r3 * m30 * m31 + r4 * m40 * m41
        c[0, 2] = c[2, 0] = r2 * m20 + r3 * m30 * m32 + r4 * m40 * m42
        c[0, 3] = c[3, 0] = r3 * m30 + r4 * m40 * m43
        c[0, 4] = c[4, 0] = r4 * m40
        c[1, 1] = r1 + r2 * m21 * m21 + r3 * m31 * m31 + r4 * m41 * m41
        c[1, 2] = c[2, 1] = r2 * m21 + r3 * m31 * m32 + r4 * m41 * m42
        c[1, 3] = c[3, 1] = r3 * m31 + r4 * m41 * m43
        c[1, 4] = c[4, 1] = r4 * m41
        c[2, 2] = r2 + r3 * m32 * m32 + r4 * m42 * m42
        c[2, 3] = c[3, 2] = r3 * m32 + r4 * m42 * m43
        c[2, 4] = c[4, 2] = r4 * m42
        c[3, 3] = r3 + r4 * m43 * m43
        c[3, 4] = c[4, 3] = r4 * m43
        c[4, 4] = r4


@kernel
def blended_components(
    lower: np.ndarray, upper: np.ndarray, share: float, scales: np.ndarray, start: int, stop: int, out: np.ndarray
) -> None:
    """Fill columns of `out` with the components of scale × the inverse of a blend of two matrices' `ELEMENTS`."""
    blend, inverse, sigma = np.empty((64, 5, 5)), np.empty((64, 5, 5)), np.empty(5)
    for first in range(start, stop, 64):
        count = min(64, stop - first)
        for n in range(count):
            for i in range(5):
                for j in range(i + 1):
                    low = np.float64(lower[first + n, PLACES[i, j]])
                    blend[n, i, j] = low + share * (upper[first + n, PLACES[i, j]] - low)
        invert_into(blend[:count], scales[first : first + count], inverse)
        for n in range(count):
            for i in range(5):
                out[i, first + n] = sigma[i] = np.sqrt(inverse[n, i, i])
                for j in range(i):
                    out[PLACES[i, j], first + n] = inverse[n, i, j] / (sigma[i] * sigma[j])


@part
def _dot(a: tuple, b: tuple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4]


@kernel
def _largest_eigenvalues(matrices: np.ndarray, scale: np.ndarray, out: np.ndarray) -> None:
    """λmax[S C S], by squaring the matrix until only its leading eigenvector is left.

    The squaring is vectorised over `_LANES` matrices, each of which stops by itself and so owes nothing to the others.
    """
    p = np.empty((16, _LANES))  # each one's `ELEMENTS`, and then 1 until it has converged
    lanes = _LANES * (len(out) > 0)  # a length that the compiler cannot know, so that it does not unroll the loop
    for first in range(0, len(out), _LANES):
        count = min(_LANES, len(out) - first)
        for n in range(_LANES):
            at, p[15, n] = first + min(n, count - 1), 1
            for e in range(15):
                p[e, n] = matrices[at, ROWS[e], COLUMNS[e]] * scale[ROWS[e]] * scale[COLUMNS[e]]
        for _ in range(36):
            left = 0.0
            for n in range(lanes):
                a = p[0, n], p[5, n], p[6, n], p[7, n], p[8, n]
                b = a[1], p[1, n], p[9, n], p[10, n], p[11, n]
                c = a[2], b[2], p[2, n], p[12, n], p[13, n]
                d = a[3], b[3], c[3], p[3, n], p[14, n]
                f = a[4], b[4], c[4], d[4], p[4, n]
                k, stay = p[15, n] / (a[0] + b[1] + c[2] + d[3] + f[4]) ** 2, 1 - p[15, n]
                p[0, n], p[1, n] = k * _dot(a, a) + stay * a[0], k * _dot(b, b) + stay * b[1]
                p[2, n], p[3, n] = k * _dot(c, c) + stay * c[2], k * _dot(d, d) + stay * d[3]
                p[4, n], p[5, n] = k * _dot(f, f) + stay * f[4], k * _dot(a, b) + stay * a[1]
                p[6, n], p[7, n] = k * _dot(a, c) + stay * a[2], k * _dot(a, d) + stay * a[3]
                p[8, n], p[9, n] = k * _dot(a, f) + stay * a[4], k * _dot(b, c) + stay * b[2]
                p[10, n], p[11, n] = k * _dot(b, d) + stay * b[3], k * _dot(b, f) + stay * b[4]
                p[12, n], p[13, n] = k * _dot(c, d) + stay * c[3], k * _dot(c, f) + stay * c[4]
                p[14, n] = k * _dot(d, f) + stay * d[4]
                p[15, n] *= p[0, n] + p[1, n] + p[2, n] + p[3, n] + p[4, n] < 1 - 1e-5
                left += p[15, n]
            if not left:
                break
        for n in range(count):
            total = 0.0
            for e in range(15):
                scaled = matrices[first + n, ROWS[e], COLUMNS[e]] * scale[ROWS[e]] * scale[COLUMNS[e]]
                total += (1 if e < 5 else 2) * scaled * p[e, n]
            out[first + n] = total / (p[0, n] + p[1, n] + p[2, n] + p[3, n] + p[4, n])


@kernel
def _to_components(covariance: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        for i in range(5):
            out[n, i] = np.sqrt(covariance[n, i, i])
        for e in range(5, 15):
            out[n, e] = covariance[n, ROWS[e], COLUMNS[e]] / (out[n, ROWS[e]] * out[n, COLUMNS[e]])


@kernel
def _from_components(components: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        for e in range(15):
            i, j = ROWS[e], COLUMNS[e]
            out[n, i, j] = out[n, j, i] = (components[n, e] if e >= 5 else 1.0) * components[n, i] * components[n, j]


@kernel
def _correlate(covariance: np.ndarray, deviates: np.ndarray, out: np.ndarray) -> None:
    factor = np.empty((5, 5))  # Cholesky's
    for n in range(len(out)):
        for i in range(5):
            out[n, i] = 0
            for j in range(i + 1):
                total = covariance[n, i, j]
                for k in range(j):
                    total -= factor[i, k] * factor[j, k]
                factor[i, j] = np.sqrt(total) if i == j else total / factor[j, j]
                out[n, i] += factor[i, j] * deviates[n, j]


def _flat(matrices: np.ndarray) -> np.ndarray:
    return np.require(matrices.reshape(-1, 5, 5), float, ("C", "W"))


def invert(matrices: np.ndarray) -> np.ndarray:
    """The inverses of symmetric matrices (..., 5, 5); NaN for any that is not positive definite."""
    flat = _flat(matrices)
    out = np.empty_like(flat)
    invert_into(flat, np.ones(len(flat)), out)
    return out.reshape(matrices.shape)


def longest_axis(covariance: np.ndarray, years: float) -> np.ndarray:
    """√λmax[S C S] in mas, with S = diag(1, 1, sin ξ, T/2, T/2): σ5d,max before any DoF factor."""
    flat = covariance.reshape(-1, 5, 5)
    scale, out = np.array([1, 1, np.sqrt(0.5), years / 2, years / 2]), np.empty(len(flat))
    for_blocks(lambda block: _largest_eigenvalues(_flat(flat[block]), scale, out[block]), len(flat))
    return np.sqrt(out).reshape(covariance.shape[:-2])


def correlated(covariance: np.ndarray, deviates: np.ndarray) -> np.ndarray:
    """Draws (n, 5) with these covariances, from standard normal deviates."""
    out = np.empty((len(covariance), 5))
    _correlate(_flat(covariance), np.require(deviates, float, ("C", "W")), out)
    return out


def standard_errors(covariance: np.ndarray) -> np.ndarray:
    return np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))


def to_components(covariance: np.ndarray) -> np.ndarray:
    """(..., 5, 5) covariances as (..., 15) errors and correlations, in the order of `COMPONENTS`."""
    out = np.empty((*covariance.shape[:-2], 15))
    _to_components(_flat(covariance), out.reshape(-1, 15))
    return out


def from_components(components: np.ndarray) -> np.ndarray:
    """The reverse of `to_components`."""
    out = np.empty((*components.shape[:-1], 5, 5))
    _from_components(np.require(components.reshape(-1, 15), float, ("C", "W")), out.reshape(-1, 5, 5))
    return out


def ellipse(covariance_2d: np.ndarray, points: int = 90) -> np.ndarray:
    """The 1σ contour of a 2×2 covariance, as x and y of shape (2, points)."""
    if not np.isfinite(covariance_2d).all():
        return np.empty((2, 0))
    variances, axes = np.linalg.eigh(covariance_2d)
    angle = np.linspace(0, 2 * np.pi, points)
    return (axes * np.sqrt(np.maximum(variances, 0))) @ np.stack([np.cos(angle), np.sin(angle)])


def ellipse_axes(covariance_2d: np.ndarray) -> tuple[float, float, float]:
    """The long and short semi-axes of an (east, north) covariance, and the long one's position angle in degrees."""
    if not np.isfinite(covariance_2d).all():
        return np.nan, np.nan, np.nan
    (short, long), axes = np.linalg.eigh(covariance_2d)
    return float(np.sqrt(long)), float(np.sqrt(short)), float(np.degrees(np.arctan2(*axes[:, 1])) % 180)


def parallax_entanglement(covariance: np.ndarray) -> float:
    """The multiple correlation of the parallax with the two proper motions, from 0 to 1."""
    cross = covariance[2, 3:]
    return float(np.sqrt(cross @ np.linalg.solve(covariance[3:, 3:], cross) / covariance[2, 2]))
