"""float16 by its bits: numba lacks the type, and NumPy takes some 80 ns to round each value near zero."""

import numpy as np

from gaia_asf._numerics.jit import kernel

_HALF_EXPONENT = 0x7C00  # all set in a float16 that is infinite or NaN
_HALF_NAN = 0x7E00
# The bits of a float32 at 2⁻¹⁴, below which a float16 is subnormal; at 2¹⁶, which it cannot reach; and at infinity.
_LEAST_NORMAL, _TOO_LARGE, _INFINITY = 0x38800000, 0x47800000, 0x7F800000
_BIAS = (127 - 15) << 23


def to_half(values: np.ndarray) -> np.ndarray:
    """As `astype(np.float16)` of single precision values."""
    flat = np.require(values, np.float32, ("C", "W")).ravel()
    out = np.empty(len(flat), np.uint16)
    _round(flat, flat.view(np.uint32), out)
    return out.view(np.float16).reshape(values.shape)


@kernel
def _round(values: np.ndarray, bits: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        size = bits[n] & 0x7FFFFFFF
        if size < _LEAST_NORMAL:
            half = int(np.rint(abs(values[n]) * np.float32(2**24)))
        elif size < _TOO_LARGE:
            half = (size - _BIAS + 0xFFF + (size >> 13 & 1)) >> 13  # to the nearest, and a tie to the even
        else:
            half = _HALF_NAN if size > _INFINITY else _HALF_EXPONENT
        out[n] = half | bits[n] >> 16 & 0x8000


@kernel
def finite_columns(halves: np.ndarray, first: int) -> np.ndarray:
    """For each row of float16 values, viewed as uint16: a bit for each column from `first` on, set if it is finite."""
    out = np.empty(len(halves), np.int64)
    for n in range(len(halves)):
        bits = np.int64(0)
        for column in range(np.uint64(halves.shape[1] - first)):
            exponent = halves[n, np.uint64(first) + column] & _HALF_EXPONENT
            bits |= np.int64(exponent != _HALF_EXPONENT) << np.int64(column)
        out[n] = bits
    return out
