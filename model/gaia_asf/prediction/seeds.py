"""The seed of a mock catalogue, and the warning that its default repeats the noise."""

import threading

import numpy as np

from gaia_asf.errors import warn

Seed = int | np.random.Generator | None


class _DefaultSeed(int):
    """A whole number that can be told from the same number given by the caller."""


DEFAULT_SEED = _DefaultSeed(0)

# The row numbers that have been drawn with the default seed, as ranges that do not touch. They are kept for the whole
# process, because a new `ASF` repeats the noise of the last one.
_default_rows: list[range] = []
_lock = threading.Lock()


def as_number(seed: Seed) -> int:
    """The whole number that reproduces a draw. For None it is new each time, and a Generator gives its next one."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**53))  # a reader of JSON may round a larger one
    return int(seed) if isinstance(seed, int | np.integer) else seed


def warn_if_repeated(seed: Seed, rows: range) -> None:
    """Warn if `seed` is the default, and an earlier call drew any of these row numbers with it too."""
    if seed is not DEFAULT_SEED or not rows:
        return
    with _lock:
        touching = [drawn for drawn in _default_rows if drawn.start <= rows.stop and rows.start <= drawn.stop]
        apart = [drawn for drawn in _default_rows if drawn not in touching]
        joined = [rows, *touching]
        _default_rows[:] = [*apart, range(min(each.start for each in joined), max(each.stop for each in joined))]
    if any(drawn.start < rows.stop and rows.start < drawn.stop for drawn in touching):
        warn(
            "This sample repeats the noise of an earlier one, because both use the default seed of 0. For independent "
            "noise give seed=None, a numpy Generator or a different seed each time; to repeat it, give seed=0."
        )
