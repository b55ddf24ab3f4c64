"""Colour scales: which palette and range suit a map, and where its ticks go."""

from typing import NamedTuple

import numpy as np

from gaia_asf.plot.colours import SEQUENTIAL, centred_palette


class Scale(NamedTuple):
    """A colour scale: the values at its two ends, its colours, and whether it is logarithmic."""

    low: float
    high: float
    palette: tuple[str, ...] = SEQUENTIAL
    log: bool = False

    def transform(self, values: np.ndarray) -> np.ndarray:
        """The values on the axis along which the colours are evenly spaced: log10 of them, or themselves."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log10(values) if self.log else values

    def limits(self, factor: float = 1.0) -> tuple[float, float]:
        """The transformed ends of the scale, for an image that holds the true values divided by `factor`."""
        low, high = self.transform(np.array([self.low, self.high]) / factor)
        return float(low), float(high)

    def times(self, factor: float) -> "Scale":
        """The same scale for values that are `factor` times as large."""
        return self._replace(low=self.low * factor, high=self.high * factor)

    def fraction(self, values: np.ndarray) -> np.ndarray:
        """Where the values lie along the colour bar: 0 at `low` and 1 at `high`."""
        low, high = self.limits()
        return (self.transform(values) - low) / (high - low)

    def round_values(self, most: int = 7) -> dict[float, str]:
        """Up to `most` round values for ticks, each with its label."""
        values = linear_ticks(self.low, self.high, most)
        if self.log and self.high > 2.5 * self.low:
            decades = 10.0 ** np.arange(np.floor(np.log10(self.low)), np.ceil(np.log10(self.high)))
            for steps in ((1, 1.5, 2, 3, 4, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,)):
                values = np.outer(decades, steps).ravel()
                values = values[(values >= self.low) & (values <= self.high)]
                if len(values) <= most:
                    break
        return {float(value): f"{value:.4g}".replace("-", "−") for value in values}

    def ticks(self, most: int = 7) -> dict[float, str]:
        """The labels of `round_values`, keyed by their position from 0 to 1 along the colour bar."""
        labels = self.round_values(most)
        places = np.clip(self.fraction(np.array(list(labels))), 0, 1)
        return {round(float(position), 4): label for position, label in zip(places, labels.values(), strict=True)}

    def rgba(self, values: np.ndarray) -> np.ndarray:
        """The colour of each value as RGBA bytes in one uint32. NaN is transparent."""
        table = np.frombuffer(
            bytes.fromhex("".join(colour[1:] + "ff" for colour in self.palette) + "00000000"), np.uint32
        )
        index = np.clip(self.fraction(values) * len(self.palette), 0, len(self.palette) - 1)
        return table[np.nan_to_num(index, nan=len(self.palette)).astype(int)]


def linear_ticks(low: float, high: float, most: int) -> np.ndarray:
    """Up to `most` multiples of a round step between `low` and `high`."""
    steps = np.array([1, 2, 2.5, 5, 10]) * 10 ** np.floor(np.log10((high - low) / (most - 1)))
    step = steps[steps >= (high - low) / (most - 1) * 0.999][0]
    return np.arange(np.ceil(low / step - 1e-6), np.floor(high / step + 1e-6) + 1) * step + 0.0  # never −0


def subsample(values: np.ndarray) -> np.ndarray:
    """Every nth value along the last axis, leaving enough (over 10,000) for a range or a median.

    The step is odd, so that it does not pick the same corner of every larger HEALPix pixel.
    """
    return values[..., :: max(values.shape[-1] // 20_000, 1) | 1]


def scale_for(kind: str, values: np.ndarray) -> Scale:
    """A colour scale that suits these values. `kind` is the `kind` of a map quantity, or "ratio".

    Fractions, correlations and angles have fixed ranges. Other ranges run from the 1st to the 99th percentile.
    """
    if kind == "fraction":
        return Scale(0, 1)
    if kind == "correlation":
        return Scale(-1, 1, centred_palette())
    if kind == "angle":
        return Scale(-90, 90, centred_palette(cyclic=True))
    sample = subsample(values.ravel())
    sample = sample[np.isfinite(sample)]
    if kind in ("magnitude", "ratio"):  # their scales are logarithmic
        sample = sample[sample > 0]
    low, high = map(float, np.percentile(sample, [1, 99])) if len(sample) else (1.0, 1.0)
    if kind == "ratio":
        extent = min(max(high, 1 / low, 1.15), 2.0)
        return Scale(1 / extent, extent, centred_palette(), log=True)
    if kind == "signed":
        extent = max(high, -low, 1e-12)
        return Scale(-extent, extent, centred_palette())
    if kind == "count":
        return Scale(low, max(high, low + 4))
    return Scale(low, max(high, low * 1.05), log=True)
