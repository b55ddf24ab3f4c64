"""Colour scales: which palette and range suit a map, and where its ticks go."""

from typing import NamedTuple

import numpy as np

from gaia_asf.plot.colours import SEQUENTIAL, centred_palette


class Scale(NamedTuple):
    low: float
    high: float
    palette: tuple[str, ...] = SEQUENTIAL
    log: bool = False

    def transform(self, values: np.ndarray) -> np.ndarray:
        """To the axis along which the colours are even."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log10(values) if self.log else values

    def limits(self, factor: float = 1.0) -> tuple[float, float]:
        """The ends of the colours, for transformed values that are still to be multiplied by `factor`."""
        low, high = self.transform(np.array([self.low, self.high]) / factor)
        return float(low), float(high)

    def times(self, factor: float) -> "Scale":
        return self._replace(low=self.low * factor, high=self.high * factor)

    def fraction(self, values: np.ndarray) -> np.ndarray:
        low, high = self.limits()
        return (self.transform(values) - low) / (high - low)

    def round_values(self, most: int = 7) -> dict[float, str]:
        """The values that deserve a tick, and their labels."""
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
        """Round values, by their place from 0 to 1 along the colour bar."""
        labels = self.round_values(most)
        places = np.clip(self.fraction(np.array(list(labels))), 0, 1)
        return {round(float(at), 4): label for at, label in zip(places, labels.values(), strict=True)}

    def rgba(self, values: np.ndarray) -> np.ndarray:
        """Packed colours, transparent for NaN."""
        table = np.frombuffer(
            bytes.fromhex("".join(colour[1:] + "ff" for colour in self.palette) + "00000000"), np.uint32
        )
        index = np.clip(self.fraction(values) * len(self.palette), 0, len(self.palette) - 1)
        return table[np.nan_to_num(index, nan=len(self.palette)).astype(int)]


def linear_ticks(low: float, high: float, most: int) -> np.ndarray:
    steps = np.array([1, 2, 2.5, 5, 10]) * 10 ** np.floor(np.log10((high - low) / (most - 1)))
    step = steps[steps >= (high - low) / (most - 1) * 0.999][0]
    return np.arange(np.ceil(low / step - 1e-6), np.floor(high / step + 1e-6) + 1) * step + 0.0


def thinned(values: np.ndarray) -> np.ndarray:
    """Enough of the last axis for a range or a median. The step is odd, so as not to follow the HEALPix hierarchy."""
    return values[..., :: max(values.shape[-1] // 20_000, 1) | 1]


def scale_for(kind: str, values: np.ndarray) -> Scale:
    """`kind` is a quantity's, or "ratio". The range leaves out the most extreme hundredth at each end."""
    if kind == "fraction":
        return Scale(0, 1)
    if kind == "correlation":
        return Scale(-1, 1, centred_palette())
    if kind == "angle":
        return Scale(-90, 90, centred_palette(cyclic=True))
    sample = thinned(values.ravel())
    sample = sample[np.isfinite(sample) & ((sample > 0) | (kind not in ("magnitude", "ratio")))]
    low, high = map(float, np.percentile(sample, [1, 99])) if len(sample) else (1.0, 1.0)
    if kind == "ratio":
        reach = min(max(high, 1 / low, 1.15), 2.0)
        return Scale(1 / reach, reach, centred_palette(), log=True)
    if kind == "signed":
        reach = max(high, -low, 1e-12)
        return Scale(-reach, reach, centred_palette())
    return Scale(low, max(high, low + 4)) if kind == "count" else Scale(low, max(high, low * 1.05), log=True)
