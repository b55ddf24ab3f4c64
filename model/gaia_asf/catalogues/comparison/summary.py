"""A catalogue reduced to what the Compare and Bad scans views show, and its file."""

import html
import json
import os
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from astropy.table import MaskedColumn, Table

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf._support import stamped_files
from gaia_asf.calibration.calibration import ACCEPTED_G
from gaia_asf.catalogues.comparison import histograms
from gaia_asf.catalogues.comparison.cell_table import SOURCE_LEVEL, CellTable
from gaia_asf.catalogues.comparison.identities import Identities
from gaia_asf.catalogues.comparison.maps import Comparison
from gaia_asf.catalogues.comparison.verdict import judge, verdict_lines
from gaia_asf.errors import InputError, quoted
from gaia_asf.fitting.intervals import Finding
from gaia_asf.fitting.timeline import Timeline
from gaia_asf.io.limits import FILE_LIMITS, Limits, check_size
from gaia_asf.io.rows import Rows, Status, describe_counts
from gaia_asf.io.schema import UNITS
from gaia_asf.maps.quantities import COMPARED
from gaia_asf.releases import Release, get_release

OUTLIER_COLUMNS = ("source_id", "ra", "dec", "phot_g_mean_mag", "uwe", *COMPONENTS, "error_percentile")
_TIMELINE_ARRAYS = ("edges_obmt", "g_edges", "fitted", "measured", "precision")


@dataclass(frozen=True, eq=False, repr=False)
class CatalogueSummary:
    """A catalogue compared with the model. `compare` makes one, or opens one from its file.

    Examples
    --------
    >>> import gaia_asf
    >>> print(gaia_asf.compare("stars.csv"))  # doctest: +ELLIPSIS
    stars.csv, DR2. 1,500 rows...
    """

    name: str
    kind: str  # "real" or "simulated"
    provenance: dict[str, Any]  # of the model that it was compared with
    counts: list[int]  # rows of each Status
    set_aside: int  # five-parameter rows that are not ordinary stars, and so not in the maps
    notes: list[str]
    medians: dict[str, Any]  # of the ratios and differences that the verdict rests on
    cells: CellTable
    density: np.ndarray
    running: np.ndarray
    outlier_rows: Rows
    timeline: Timeline | None
    identities: Identities | None = None  # of the rows of `cells`, if none of them is pooled

    @property
    def release(self) -> Release:
        calibrated = "is a forecast" not in str(self.provenance.get("assumptions"))
        return replace(get_release(self.provenance["release"]), calibrated=calibrated)

    def without_single_sources(self) -> "CatalogueSummary":
        """With the table and the densities pooled, and no outliers or identities."""
        return replace(
            self,
            cells=self.cells.without_single_sources(),
            density=histograms.without_single_sources(self.density).astype(np.float32),
            outlier_rows=self.outlier_rows.take(slice(0)),
            identities=None,
        )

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
        heading = f"{self.name}, {self.release.name.upper()}. {describe_counts(self.counts)}."
        return [heading, *verdict_lines(self), *self.notes]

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
            "grade": judge(self).grade,
            **self.medians,
            "sources": int(self.medians["sources"]),
        }

    @property
    def verdict_lines(self) -> list[str]:
        """The verdict in sentences, as ``gaia-asf compare`` prints it."""
        return verdict_lines(self)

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
        columns = self.outlier_rows.columns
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
        return Comparison(self, quantity, g_min, g_max, per_cell).dataset()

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
        plain = {
            name: getattr(self, name) for name in ("name", "kind", "provenance", "counts", "set_aside", "notes")
        } | {"verdict": self.medians}
        arrays = {f"cells_{name}": column for name, column in self.cells._asdict().items()}
        arrays |= {f"outliers_{name}": self.outlier_rows[name] for name in OUTLIER_COLUMNS}
        if self.identities:
            arrays |= {f"identities_{name}": column for name, column in self.identities._asdict().items()}
        if self.timeline:
            plain["timeline"] = {
                "sources": self.timeline.sources,
                "findings": [f.as_json() for f in self.timeline.findings],
            }
            for name in _TIMELINE_ARRAYS:
                table = getattr(self.timeline, name)
                arrays[f"timeline_{name}"] = table.astype(np.float32).round(3) if table.ndim == 2 else table
        save = np.savez_compressed if len(self.cells.g) < 200_000 else np.savez  # large tables barely shrink
        with stamped_files.written_whole(path) as draft, draft.open("wb") as stream:
            metadata = json.dumps(stamped_files.stamp("summary", **plain))
            save(stream, metadata=metadata, density=self.density, running=self.running, **arrays)

    @classmethod
    def read(cls, path: str | os.PathLike, name: str | None = None, limits: Limits = FILE_LIMITS) -> "CatalogueSummary":
        name = name or Path(path).name
        with stamped_files.reading(name, "a summary"):
            with zipfile.ZipFile(path) as archive:
                check_size(name, sum(entry.file_size for entry in archive.infolist()), limits.decompressed_bytes)
            with np.load(path, allow_pickle=False) as arrays:
                plain = json.loads(str(arrays["metadata"]))
                stamped_files.check_stamp(plain, "summary", name)
                if plain["format_version"] == 1:  # it did not tell five parameters from six
                    counts = plain["counts"] = [*plain["counts"], 0, 0]
                    if get_release(plain["provenance"]["release"]).six_parameters:
                        counts[Status.USED], counts[Status.FIVE_OR_SIX] = 0, counts[Status.USED]
                timeline = None
                if described := plain.get("timeline"):
                    findings = [Finding.from_json(finding) for finding in described["findings"][:1000]]
                    tables = {key: arrays[f"timeline_{key}"].astype(float) for key in _TIMELINE_ARRAYS}
                    timeline = Timeline(**tables, findings=findings, sources=int(described["sources"]))
                identities = None
                if "identities_ra" in arrays:
                    identities = Identities(*(arrays[f"identities_{key}"] for key in Identities._fields))
                outliers = {key: arrays[f"outliers_{key}"][:1000] for key in OUTLIER_COLUMNS[:-1]}
                untold = np.full(len(outliers["uwe"]), np.nan)  # format 1 has no percentiles
                outliers["error_percentile"] = arrays.get("outliers_error_percentile", untold)[:1000]
                summary = cls(
                    str(plain["name"]),
                    str(plain["kind"]),
                    dict(plain["provenance"]),
                    [int(count) for count in plain["counts"]],
                    int(plain["set_aside"]),
                    [str(note) for note in plain["notes"]],
                    {key: value if value is None else float(value) for key, value in plain["verdict"].items()},
                    CellTable(*(arrays[f"cells_{key}"] for key in CellTable._fields)),
                    arrays["density"],
                    arrays["running"],
                    Rows(outliers),
                    timeline,
                    identities,
                )
            if not summary._is_consistent():
                raise InputError(f"{name} is a damaged summary: run gaia-asf compare again.")
        return summary

    def _is_consistent(self) -> bool:
        """Compiled code indexes these arrays without checks of its own."""
        cells, timeline, blank = self.cells, self.timeline, CellTable.join([])
        grid = (len(histograms.DENSITIES), len(histograms.G_EDGES) - 1)
        return bool(
            self.release
            and "weights" in self.provenance
            and len(self.counts) == len(Status)
            and self.medians.keys() == histograms.Histograms().verdict().keys()
            and all(
                a.dtype == b.dtype and a.ndim == b.ndim and len(a) == len(cells.g)
                for a, b in zip(cells, blank, strict=True)
            )
            and cells.values.shape[1] == 2 * len(COMPARED)
            and np.all(np.diff(cells.place, prepend=0, append=12 * 4**SOURCE_LEVEL - 1) >= 0)
            and np.all((cells.level >= 0) & (cells.level <= SOURCE_LEVEL) & (cells.sources > 0))
            and (self.identities is None or self.identities.describes(cells))
            and self.density.shape == (*grid, histograms.VALUE_BINS)
            and self.running.shape == (grid[0], 3, grid[1])
            and len({len(column) for column in self.outlier_rows.columns.values()}) == 1
            and (
                timeline is None
                or (
                    timeline.scan_weights()
                    and timeline.fitted.shape == timeline.measured.shape == timeline.precision.shape
                    and timeline.fitted.size < 100_000
                )
            )
        )


def is_summary(path: str | os.PathLike) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "metadata.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
