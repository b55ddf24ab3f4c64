"""What `compare` and `diagnose` return: a summary and a timeline, as tables and datasets."""

import html
import os
from typing import Any

import numpy as np
import xarray as xr
from astropy.table import MaskedColumn, Table

from gaia_asf._support import stamped_files
from gaia_asf.calibration.calibration import ACCEPTED_G
from gaia_asf.catalogues.comparison.maps import Comparison
from gaia_asf.catalogues.comparison.summary import Summary
from gaia_asf.catalogues.comparison.verdict import judge, verdict_lines
from gaia_asf.catalogues.comparison.wording import date
from gaia_asf.errors import InputError, quoted
from gaia_asf.fitting.timeline import Timeline
from gaia_asf.io.rows import describe_counts
from gaia_asf.io.schema import UNITS
from gaia_asf.maps.quantities import COMPARED
from gaia_asf.releases import Release


class CatalogueSummary:
    """A catalogue compared with the model. `compare` makes one, or opens one from its file.

    Examples
    --------
    >>> import gaia_asf
    >>> print(gaia_asf.compare("stars.csv"))  # doctest: +ELLIPSIS
    stars.csv, DR2. 1,500 rows...
    """

    def __init__(self, summary: Summary) -> None:
        self._summary = summary

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        heading, *rest = map(html.escape, self._lines())
        worst = self.outliers["source_id", "ra", "dec", "phot_g_mean_mag", "uwe"][:5]
        for name in worst.colnames[1:]:
            worst[name].format = ".4f" if name in ("ra", "dec") else ".2f"
        listed = "<p>Most excess noise:</p>" + "".join(worst.pformat(html=True)) if len(worst) else ""
        return f"<b>{heading}</b><p>{'<br>'.join(rest)}</p>{listed}"

    def _lines(self) -> list[str]:
        summary = self._summary
        heading = f"{summary.name}, {summary.release.name.upper()}. {describe_counts(summary.counts)}."
        return [heading, *verdict_lines(summary), *summary.notes]

    @property
    def provenance(self) -> dict[str, Any]:
        """Of the model that the catalogue was compared with.

        Examples
        --------
        >>> import gaia_asf
        >>> gaia_asf.compare("stars.csv").provenance["release"]
        'dr2'
        """
        return dict(self._summary.provenance)

    @property
    def verdict(self) -> dict[str, Any]:
        """Medians over the ordinary sources with G < 20.5, each None where too few have its columns.

        ``ra_error`` to ``pmdec_error`` are predicted over published; ``log_ratio_error`` is the size of the logarithm
        of such a ratio, and ``correlation_error`` that of a correlation's difference. ``sources`` is their number.
        ``grade`` is "Good", "Fair", "Poor", or None if they are too few.

        Examples
        --------
        >>> import gaia_asf
        >>> round(gaia_asf.compare("stars.csv").verdict["parallax_error"], 1)
        1.0
        """
        return {
            "grade": judge(self._summary).grade,
            **self._summary.verdict,
            "sources": int(self._summary.verdict["sources"]),
        }

    @property
    def outliers(self) -> Table:
        """The 200 sources with the highest UWE, highest first, with their published errors and correlations.

        ``error_percentile`` places each among real stars like it, as ``asf_error_percentile`` does.

        Examples
        --------
        >>> import gaia_asf
        >>> gaia_asf.compare("stars.csv").outliers.colnames[:5]
        ['source_id', 'ra', 'dec', 'phot_g_mean_mag', 'uwe']
        """
        columns = self._summary.outliers.columns
        identifiers = MaskedColumn(columns["source_id"], mask=columns["source_id"] < 0)
        return Table(columns | {"source_id": identifiers}, units={n: UNITS[n] for n in columns if n in UNITS})

    def maps(
        self,
        quantity: str = "parallax_error",
        g_min: float = ACCEPTED_G[0],
        g_max: float = ACCEPTED_G[1],
        per_cell: int = 20,
    ) -> xr.Dataset:
        """Median maps on the nested ICRS HEALPix grid of level 7.

        Parameters
        ----------
        quantity : str
            The archive's name of an error or a correlation, ``"sigma5d_max"``, ``"uwe"`` or ``"sigma_al"``.
        g_min, g_max : float
            Only sources with ``g_min <= G < g_max`` count.
        per_cell : int
            A cell grows until it holds this many sources.

        Returns
        -------
        xarray.Dataset
            ``predicted``, ``observed``, their ``residual`` (a ratio, or for a correlation a difference), its
            ``uncertainty``, and the ``sources`` and ``cell_size_deg`` of each pixel's cell. Empty sky is NaN.

        Examples
        --------
        >>> import gaia_asf
        >>> gaia_asf.compare("stars.csv").maps("pmra_error", g_min=16)["residual"].shape
        (196608,)
        """
        if quantity not in COMPARED:
            raise InputError(f"No map of {quoted(quantity)}: choose from {', '.join(COMPARED)}.")
        if not (g_min < g_max and per_cell >= 1):
            raise InputError("A map needs g_min below g_max, and at least one source per cell.")
        return Comparison(self._summary, quantity, g_min, g_max, per_cell).dataset()

    def write(self, path: str | os.PathLike) -> None:
        """Save it, for `compare` and the dashboard to open.

        Parameters
        ----------
        path : path
            A NumPy .npz archive.

        Examples
        --------
        >>> import gaia_asf
        >>> gaia_asf.compare("stars.csv").write("summary.npz")
        >>> summary = gaia_asf.compare("summary.npz")
        """
        self._summary.write(path)


_FINDING_TYPES = dict.fromkeys(("start", "end", "weight", "weight_error", "g_min", "g_max", "significance"), float)


def findings_table(timeline: Timeline, release: Release) -> Table:
    """An open end of a range of magnitudes is infinite."""
    rows = [
        finding.as_json() | {key: getattr(finding.interval, key) for key in ("g_min", "g_max")}
        for finding in timeline.findings
    ]
    columns = {name: np.array([row[name] for row in rows], kind) for name, kind in _FINDING_TYPES.items()}
    words = {"date": [date(row["start"]) for row in rows], "match": [row["match"] for row in rows]}
    width = float(timeline.edges_obmt[1] - timeline.edges_obmt[0])
    meta = stamped_files.stamp("diagnosis", release=release.name, sources=timeline.sources, bin_revolutions=width)
    return Table(columns | {name: np.array(texts, str) for name, texts in words.items()}, meta=meta)
