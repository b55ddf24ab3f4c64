"""Telling whether some rows are those that a calibration was fitted to, without keeping any row.

Each row sets one bit, chosen by a hash of its position: a Bloom filter, in which a fifth of all positions seem present.
"""

import base64

import numpy as np

_BITS_PER_ROW = 4.5
_LEAST_ROWS = 20


def fingerprint(ranks: np.ndarray) -> str:
    """`ranks` are the rows' hashes, from 0 to 1."""
    bits = np.zeros(8 * int(_BITS_PER_ROW * len(ranks) / 8 + 1), bool)
    bits[_places(ranks, len(bits))] = True
    return base64.b64encode(np.packbits(bits).tobytes()).decode()


def share_seen(marks: str, ranks: np.ndarray) -> float:
    """The share of these rows that are in a fingerprint; 0 unless it is 5σ above chance."""
    bits = np.unpackbits(np.frombuffer(base64.b64decode(marks), np.uint8))
    if len(ranks) < _LEAST_ROWS or bits.all():
        return 0.0
    chance, hits = bits.mean(), bits[_places(ranks, len(bits))].mean()
    beyond_chance = hits - chance > 5 * np.sqrt(chance * (1 - chance) / len(ranks))
    return float((hits - chance) / (1 - chance)) if beyond_chance else 0.0


def _places(ranks: np.ndarray, size: int) -> np.ndarray:
    # A sample keeps the lowest ranks, so only their last digits are still random.
    return (ranks * 2.0**53).astype(np.int64) % size
