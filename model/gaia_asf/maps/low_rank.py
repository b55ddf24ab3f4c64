"""Many similar maps as combinations of a few, so that a browser can hold them all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Map number `index` at some pixels, or with None at all of them. Each has NaN at the same pixels.
Maps = Callable[[int, np.ndarray | None], np.ndarray]
_SPREAD_PROBES, _EXTREME_PROBES = 1500, 150


class Combination(NamedTuple):
    """Map i is `shares[i] @ parts`. No share exceeds 1 in size, so the rounding of a part is not magnified."""

    shares: np.ndarray
    parts: np.ndarray


def combination(maps: Maps, count: int, pixels: int, tolerance: float, most: int) -> Combination | None:
    """By cross approximation, which needs only as many whole maps as there are parts; None if `most` are too few.

    The tolerance is met at probes: pixels spread over the map, and those where a first attempt's parts are largest.
    """
    whole: dict[int, np.ndarray] = {}
    probes, table = np.arange(0, pixels, max(pixels // _SPREAD_PROBES, 1) | 1), np.empty((count, 0))
    for is_last in (False, True):
        table = np.c_[table, np.nan_to_num([maps(index, probes) for index in range(count)])]
        chosen, shares = _crosses(table, tolerance, most)
        if len(chosen) > most:
            return None
        parts = np.empty((len(chosen), pixels), np.float32)
        for place, index in enumerate(chosen):
            if index not in whole:
                whole[index] = maps(index, None).astype(np.float32)
            parts[place] = whole[index] - np.einsum("k,kp->p", shares[index, :place], parts[:place])
        if not is_last:
            taken = min(_EXTREME_PROBES, pixels)
            probes = np.unique([np.argpartition(np.abs(np.nan_to_num(part)), -taken)[-taken:].copy() for part in parts])
    return Combination(shares, parts)


def _crosses(table: np.ndarray, tolerance: float, most: int) -> tuple[list[int], np.ndarray]:
    """Gaussian elimination with full pivoting, until what is left is small: the pivots' rows, and the multipliers."""
    left, chosen, shares = table.copy(), list[int](), []
    while len(chosen) <= most:
        row, column = np.unravel_index(np.abs(left).argmax(), left.shape)
        if chosen and abs(left[row, column]) <= tolerance:
            break
        chosen.append(int(row))
        shares.append(left[:, column] / left[row, column] if left[row, column] else np.ones(len(left)))
        left -= np.outer(shares[-1], left[row])
    return chosen, np.transpose(shares).astype(np.float32)
