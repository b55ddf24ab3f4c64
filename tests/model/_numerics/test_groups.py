import warnings

import numpy as np

from gaia_asf._numerics.groups import column_means, column_medians
from gaia_asf._numerics.halves import finite_columns, to_half


def test_halves_are_rounded_as_numpy_rounds_them():
    every = np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)
    with np.errstate(all="ignore"):
        ties = (every[1:] + every[:-1]) / 2
        values = np.r_[every, ties, np.nextafter(ties, np.inf), np.nextafter(ties, -np.inf), 65519.9, 65520, 1e9, 1e-40]
        expected = values.astype(np.float32).astype(np.float16)
    np.testing.assert_array_equal(to_half(values), expected)
    rows = expected[: 2**16].reshape(-1, 16)[:, ::-1].copy()
    assert np.array_equal(finite_columns(rows.view(np.uint16), 3), np.isfinite(rows[:, 3:]) @ (1 << np.arange(13)))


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
