"""Telling whether some rows are those that a calibration was fitted to, without keeping any row.

Each row sets one bit, chosen by a hash of its position: a Bloom filter, in which a fifth of all positions seem present.
"""

import base64

import numpy as np

_BITS_PER_ROW = 4.5
_LEAST_ROWS = 20  # fewer cannot be told from chance


def fingerprint(ranks: np.ndarray) -> str:
    """A Bloom filter of some catalogue rows, as base64 text, by which `share_seen` can recognise them later.

    `ranks`, (n,), are the hashes of the rows' positions, from 0 to 1. Each sets one bit of the filter.
    """
    bits = np.zeros(8 * int(_BITS_PER_ROW * len(ranks) / 8 + 1), bool)
    bits[_bit_numbers(ranks, len(bits))] = True
    return base64.b64encode(np.packbits(bits).tobytes()).decode()


def share_seen(encoded: str, ranks: np.ndarray) -> float:
    """Estimate what fraction of some rows, from 0 to 1, were among those that made the `fingerprint` `encoded`.

    `ranks`, (n,), are the hashes of the rows' positions. A new row also matches by chance, as often as the filter's
    bits are set, so that rate is subtracted. The result is 0 unless the matches are 5σ above chance.
    """
    bits = np.unpackbits(np.frombuffer(base64.b64decode(encoded), np.uint8))
    if len(ranks) < _LEAST_ROWS or bits.all():
        return 0.0
    by_chance = bits.mean()
    matched = bits[_bit_numbers(ranks, len(bits))].mean()
    binomial_error = np.sqrt(by_chance * (1 - by_chance) / len(ranks))
    if matched - by_chance <= 5 * binomial_error:
        return 0.0
    return float((matched - by_chance) / (1 - by_chance))


def _bit_numbers(ranks: np.ndarray, size: int) -> np.ndarray:
    """The index of each row's bit in a filter of `size` bits, (n,). `ranks` are hashes of positions, from 0 to 1."""
    # A sample keeps the rows with the lowest hashes, so their leading digits are not random. Multiplying by 2⁵³ makes
    # an integer of each hash, and the remainder then depends on its last digits too.
    return (ranks * 2.0**53).astype(np.int64) % size
