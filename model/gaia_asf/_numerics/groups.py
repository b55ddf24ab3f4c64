"""Medians and means over many small groups of rows."""

import numpy as np

from gaia_asf._numerics.jit import kernel, part


def column_medians(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The median of each column's finite values in each group, (groups, columns); NaN where there are none.

    Group i is the rows `bounds[i]:bounds[i + 1]` of `values`. No group is empty.
    """
    sizes = np.diff(bounds)
    medians = np.empty((len(sizes), values.shape[1]), np.float32)
    for size in np.unique(sizes):
        # Groups of one size stack into a (group, row, column) array, which is sorted in one call. NaN sorts last.
        groups = np.flatnonzero(sizes == size)
        stacked = values[bounds[groups, None] + np.arange(size)]
        finite = np.isfinite(stacked)
        stacked[~finite] = np.nan
        stacked.sort(axis=1)
        count = finite.sum(axis=1, keepdims=True)
        lower = np.take_along_axis(stacked, np.maximum(count - 1, 0) // 2, axis=1)
        upper = np.take_along_axis(stacked, count // 2, axis=1)
        medians[groups] = (lower[:, 0] + upper[:, 0]) / 2
    return medians


@kernel
def column_means(values: np.ndarray, weights: np.ndarray, order: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The weighted mean of each column in each group, (groups, columns).

    Group i is the rows `order[bounds[i]:bounds[i + 1]]` of `values` and `weights`.
    """
    means = np.zeros((len(bounds) - 1, values.shape[1]), np.float32)
    for group in range(len(means)):
        total_weight = 0
        for row in order[bounds[group] : bounds[group + 1]]:
            total_weight += weights[row]
            for column in range(values.shape[1]):
                means[group, column] += values[row, column] * np.float32(weights[row])
        for column in range(values.shape[1]):
            means[group, column] /= np.float32(total_weight)
    return means


@kernel
def weighted_medians(
    values: np.ndarray,
    weights: np.ndarray,
    levels: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    min_levels: np.ndarray,
) -> np.ndarray:
    """The weighted median of `values` in each group of rows, (groups,); NaN for an empty group.

    `values`, `weights` and `levels` have an element for each row, and a row counts as often as its whole-number weight.
    Group i is those of the rows `starts[i]:ends[i]` whose value is finite and whose level is `min_levels[i]` or more.
    The ranges of rows may overlap.
    """
    medians = np.full(len(starts), np.nan, np.float32)
    group_values = np.empty(len(values), np.float32)
    group_weights = np.empty(len(values), np.int64)
    for group in range(len(medians)):
        count = 0
        total_weight = 0
        for row in range(starts[group], ends[group]):
            if levels[row] >= min_levels[group] and np.isfinite(values[row]):
                group_values[count] = values[row]
                group_weights[count] = weights[row]
                total_weight += weights[row]
                count += 1

        _sort_pairs(group_values, group_weights, count)
        weight_so_far = 0
        for rank in range(count):
            weight_so_far += group_weights[rank]
            if 2 * weight_so_far == total_weight:
                medians[group] = (group_values[rank] + group_values[rank + 1]) / 2
                break
            if 2 * weight_so_far > total_weight:
                medians[group] = group_values[rank]
                break
    return medians


@part
def _sort_pairs(values: np.ndarray, weights: np.ndarray, count: int) -> None:
    """Sort the first `count` values in place by Shell's method, and move their weights with them.

    A map has up to 200,000 groups of about five values. `np.argsort` allocates memory for each group, which makes
    the dashboard's maps take over half as long again.
    """
    gap = count
    while gap > 1:
        gap = 1 if gap < 12 else gap * 5 // 11
        for unsorted in range(gap, count):
            value = values[unsorted]
            weight = weights[unsorted]
            slot = unsorted
            while slot >= gap and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                weights[slot] = weights[slot - gap]
                slot -= gap
            values[slot] = value
            weights[slot] = weight
