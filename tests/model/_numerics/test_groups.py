import warnings

import numpy as np

from gaia_asf._numerics.groups import column_means, column_medians, weighted_medians


def test_medians_and_means_of_groups_of_every_size():
    rng, bounds = np.random.default_rng(0), np.cumsum([*range(70), 1000])
    values = rng.normal(size=(bounds[-1], 37)).astype(np.float32)
    weights, order = rng.integers(1, 9, len(values)), rng.permutation(len(values))
    means = [np.average(values[rows], axis=0, weights=weights[rows]) for rows in np.split(order, bounds[1:-1])]
    np.testing.assert_allclose(column_means(values, weights, order, bounds), means, atol=1e-6)

    values[rng.random(values.shape) < 0.2] = np.nan
    with warnings.catch_warnings(action="ignore"):
        medians = [np.nanmedian(group, axis=0) for group in np.split(values, bounds[1:-1])]
    values[np.isnan(values) & (rng.random(values.shape) < 0.5)] = -np.inf
    np.testing.assert_array_equal(column_medians(values, bounds), medians)


def test_a_weighted_median_is_that_of_the_repeated_values():
    rng = np.random.default_rng(1)
    bounds = np.cumsum(np.arange(40))
    values = rng.normal(size=bounds[-1]).astype(np.float32)
    values[::7] = np.nan
    weights = rng.integers(1, 4, len(values)).astype(np.int32)
    levels = rng.integers(0, 5, len(values)).astype(np.int8)
    counted = np.isfinite(values) & (levels >= 1)
    expected = []
    for rows in np.split(np.arange(len(values)), bounds[1:-1]):
        repeated = np.repeat(values[rows], np.where(counted[rows], weights[rows], 0))
        expected.append(np.median(repeated) if len(repeated) else np.nan)
    min_levels = np.ones(len(bounds) - 1, np.int64)
    np.testing.assert_array_equal(
        weighted_medians(values, weights, levels, bounds[:-1], bounds[1:], min_levels), expected
    )
