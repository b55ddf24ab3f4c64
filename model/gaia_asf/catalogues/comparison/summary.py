"""A catalogue reduced to what the Compare and Bad scans views show, and its file."""

import json
import os
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf._support import stamped_files
from gaia_asf.catalogues.comparison import histograms
from gaia_asf.catalogues.comparison.cell_table import SOURCE_LEVEL, CellTable
from gaia_asf.catalogues.comparison.identities import Identities
from gaia_asf.errors import InputError
from gaia_asf.fitting.intervals import Finding
from gaia_asf.fitting.timeline import Timeline
from gaia_asf.io.limits import FILE_LIMITS, Limits, check_size
from gaia_asf.io.rows import Rows, Status
from gaia_asf.maps.quantities import COMPARED
from gaia_asf.releases import Release, get_release

OUTLIER_COLUMNS = ("source_id", "ra", "dec", "phot_g_mean_mag", "uwe", *COMPONENTS, "error_percentile")
_TIMELINE_ARRAYS = ("edges_obmt", "g_edges", "fitted", "measured", "precision")


@dataclass(frozen=True, eq=False)
class Summary:
    name: str
    kind: str  # "real" or "simulated"
    provenance: dict[str, Any]  # of the model that it was compared with
    counts: list[int]  # rows of each Status
    set_aside: int  # five-parameter rows that are not ordinary stars, and so not in the maps
    notes: list[str]
    verdict: dict[str, Any]
    cells: CellTable
    density: np.ndarray
    running: np.ndarray
    outliers: Rows
    timeline: Timeline | None
    identities: Identities | None = None  # of the rows of `cells`, if none of them is pooled

    @property
    def release(self) -> Release:
        calibrated = "is a forecast" not in str(self.provenance.get("assumptions"))
        return replace(get_release(self.provenance["release"]), calibrated=calibrated)

    def without_single_sources(self) -> "Summary":
        """With the table and the densities pooled, and no outliers or identities."""
        return replace(
            self,
            cells=self.cells.without_single_sources(),
            density=histograms.without_single_sources(self.density).astype(np.float32),
            outliers=self.outliers.take(slice(0)),
            identities=None,
        )

    def write(self, path: str | os.PathLike) -> None:
        plain = {
            name: getattr(self, name)
            for name in ("name", "kind", "provenance", "counts", "set_aside", "notes", "verdict")
        }
        arrays = {f"cells_{name}": column for name, column in self.cells._asdict().items()}
        arrays |= {f"outliers_{name}": self.outliers[name] for name in OUTLIER_COLUMNS}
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
    def read(cls, path: str | os.PathLike, name: str | None = None, limits: Limits = FILE_LIMITS) -> "Summary":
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
            and self.verdict.keys() == histograms.Histograms().verdict().keys()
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
            and len({len(column) for column in self.outliers.columns.values()}) == 1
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
