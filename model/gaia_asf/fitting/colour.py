"""The nodes and the prior of the surfaces over G and BP−RP that make a `ColourTerm`. `corrections.py` fits them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gaia_asf.calibration.colour import bracket, typical_colour

# The two nodes about G = 13 allow for the step there, where Gaia changes from two-dimensional windows to one.
_G_NODES = np.array([4, 6, 8, 10, 11, 12, 12.8, 13.2, 14.5, 16, 18, 20.5])
_COLOUR_NODES = np.array([-0.6, -0.3, 0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5])
_LEAST_STARS = 300  # with a colour, for there to be a term at all
_LEAST_STARS_AT_EDGE = 10  # in or beyond the outermost interval of colour

# The prior is a Gaussian process. These are its correlation lengths, in magnitudes.
_G_LENGTH = 12.0
_COLOUR_LENGTH = 2.5
_STEP_AT_G_13 = 3.0  # the change of window counts as this many magnitudes
# Photon noise hides the effect of colour in faint stars, so the prior's amplitude falls with G.
_RELATIVE_AMPLITUDES = {12.8: 1.0, 13.2: 0.6, 16.0: 0.3, 20.5: 0.15}


class ColourGrid(NamedTuple):
    """The nodes of a surface. Its unknowns are the values at all pairs of nodes, with colour varying fastest."""

    g: np.ndarray
    bp_rp: np.ndarray

    @classmethod
    def spanning(cls, bp_rp: np.ndarray) -> "ColourGrid | None":
        """The grid for stars of these colours; None if too few are known, or if they miss the typical colours."""
        known = np.sort(bp_rp[np.isfinite(bp_rp)])
        if len(known) < _LEAST_STARS:
            return None
        (bluest, reddest), _ = bracket(_COLOUR_NODES, known[[_LEAST_STARS_AT_EDGE, -_LEAST_STARS_AT_EDGE]])
        nodes = _COLOUR_NODES[bluest : reddest + 2]
        typical = typical_colour(_G_NODES)
        if typical.max() < nodes[0] or typical.min() > nodes[-1]:
            return None
        return cls(_G_NODES, nodes)

    def design_matrix(self, g: np.ndarray, bp_rp: np.ndarray) -> sparse.csr_array:
        """(n, unknowns): each node's weight in the bilinear interpolation to each star; 0 if its colour is NaN."""
        stars = np.flatnonzero(np.isfinite(bp_rp))
        row, fainter = bracket(self.g, g[stars])
        column, redder = bracket(self.bp_rp, bp_rp[stars])
        width = len(self.bp_rp)
        corners = (row * width + column)[:, None] + [0, 1, width, width + 1]
        weights = np.column_stack(
            [(1 - fainter) * (1 - redder), (1 - fainter) * redder, fainter * (1 - redder), fainter * redder]
        )
        entries = (weights.ravel(), (np.repeat(stars, 4), corners.ravel()))
        return sparse.csr_array(entries, shape=(len(g), len(self.g) * width))

    def prior_precision(self, amplitude: float) -> np.ndarray:
        """The inverse prior covariance of a smooth surface that is 0 at the typical colour of each G.

        `amplitude` is the prior's standard deviation for bright stars of a very different colour.
        """
        stretched_g = self.g + _STEP_AT_G_13 * (self.g > 13)
        amplitudes = amplitude * np.interp(self.g, list(_RELATIVE_AMPLITUDES), list(_RELATIVE_AMPLITUDES.values()))
        in_g = np.outer(amplitudes, amplitudes) * np.exp(-np.abs(stretched_g[:, None] - stretched_g) / _G_LENGTH)
        distance = np.sqrt(3) * np.abs(self.bp_rp[:, None] - self.bp_rp) / _COLOUR_LENGTH
        in_colour = (1 + distance) * np.exp(-distance)  # Matérn's kernel of order 3/2
        at_typical_colour = self.design_matrix(self.g, typical_colour(self.g)).toarray()
        held_at_zero = at_typical_colour.T @ at_typical_colour / 1e-4**2
        return np.kron(np.linalg.inv(in_g), np.linalg.inv(in_colour)) + held_at_zero

    def surface(self, unknowns: np.ndarray) -> np.ndarray:
        """The fitted unknowns as a table, (len(g), len(bp_rp)), to four decimals."""
        return unknowns.reshape(len(self.g), len(self.bp_rp)).round(4)
