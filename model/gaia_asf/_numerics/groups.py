"""Medians and means over many small groups of rows."""

import numpy as np

from gaia_asf._numerics.jit import kernel


@kernel
def column_medians(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The median of each column's finite values, or NaN, between consecutive `bounds`. It reorders `values`."""
    columns = values.shape[1]
    out, finite = np.empty((len(bounds) - 1, columns), np.float32), np.empty(columns, np.int32)
    for n in range(len(out)):
        first, count = bounds[n], bounds[n + 1] - bounds[n]
        for column in range(columns):
            finite[column] = 0
        for row in range(np.uint64(first), np.uint64(first + count)):
            for column in range(columns):
                is_finite = abs(values[row, column]) < np.inf
                finite[column] += is_finite
                values[row, column] = values[row, column] if is_finite else np.float32(np.inf)
        # Batcher's merge exchange: its comparisons do not depend on the values, so it sorts all columns at once.
        top = 1
        while 2 * top < count:
            top *= 2
        p = top
        while p:
            q, r, d = top, 0, p
            while d:
                for i in range(count - d):
                    if i & p == r:
                        upper, lower = np.uint64(first + i), np.uint64(first + i + d)
                        for column in range(columns):
                            a, b = values[upper, column], values[lower, column]
                            values[upper, column], values[lower, column] = a if a < b else b, b if a < b else a
                q, r, d = q >> 1, p, q - p
            p >>= 1
        for column in range(columns):
            low, high = first + max(finite[column] - 1, 0) // 2, first + finite[column] // 2
            out[n, column] = (values[low, column] + values[high, column]) / 2 if finite[column] else np.nan
    return out


@kernel
def column_means(values: np.ndarray, weights: np.ndarray, order: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The weighted mean of each column, over the rows that `order` lists between consecutive `bounds`."""
    out = np.zeros((len(bounds) - 1, values.shape[1]), np.float32)
    for n in range(len(out)):
        total = 0
        for at in range(bounds[n], bounds[n + 1]):
            row = order[at]
            total += weights[row]
            for column in range(values.shape[1]):
                out[n, column] += values[row, column] * np.float32(weights[row])
        for column in range(values.shape[1]):
            out[n, column] /= np.float32(total)
    return out


@kernel
def weighted_medians(
    values: np.ndarray, weights: np.ndarray, grades: np.ndarray, starts: np.ndarray, ends: np.ndarray, least: np.ndarray
) -> np.ndarray:
    """The weighted median of each range, over the finite values with at least its `least` grade; NaN if it has none."""
    out, longest = np.empty(len(starts), np.float32), 0
    for n in range(len(out)):
        longest = max(longest, ends[n] - starts[n])
    x, w = np.empty(longest, np.float32), np.empty(longest, np.int64)
    for n in range(len(out)):
        count = total = 0
        for i in range(starts[n], ends[n]):
            if grades[i] >= least[n] and np.isfinite(values[i]):
                x[count], w[count] = values[i], weights[i]
                count, total = count + 1, total + weights[i]
        gap = count
        while gap > 1:  # Shell's sort: most ranges hold a handful of values
            gap = 1 if gap < 12 else gap * 5 // 11
            for i in range(gap, count):
                value, weight, j = x[i], w[i], i
                while j >= gap and x[j - gap] > value:
                    x[j], w[j] = x[j - gap], w[j - gap]
                    j -= gap
                x[j], w[j] = value, weight
        out[n], below = np.nan, 0
        for i in range(count):
            below += w[i]
            if 2 * below >= total:
                out[n] = (x[i] + x[i + 1]) / 2 if 2 * below == total else x[i]
                break
    return out
