"""Rows → residuals → accumulated statistics → a summary.

Every statistic can be merged with another of its kind, so that files are reduced separately and in parallel.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gaia_asf.calibration.fingerprint import share_seen
from gaia_asf.catalogues.comparison.cell_table import MIN_POOLED, CellAccumulator, CellTable
from gaia_asf.catalogues.comparison.histograms import Histograms
from gaia_asf.catalogues.comparison.identities import Identities, IdentityAccumulator
from gaia_asf.catalogues.comparison.outliers import OutlierAccumulator
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.errors import InputError
from gaia_asf.fitting.residuals import Residuals, Sums
from gaia_asf.fitting.sample import SampleAccumulator, rank
from gaia_asf.fitting.timeline import Mapper, Timeline, fit_timeline
from gaia_asf.io.rows import SOLUTIONS, Rows, Status, count_kinds, describe_counts
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import Release, listed_weights

_BLOCK_ROWS = 8192  # few enough that their arrays stay in the processor's cache
_MAX_NOTES = 20


class SampleCutoff(NamedTuple):
    """What a running total still has room for. Workers use it to avoid collecting what would be thrown away."""

    highest_ranks: np.ndarray  # a row whose random rank is above these cannot enter the sample
    identities: bool  # whether the identities of single sources are still kept


@dataclass
class Reduction:
    """The statistics of the rows that have been read so far."""

    counts: np.ndarray = field(default_factory=lambda: np.zeros(len(Status), np.int64))  # rows of each Status
    sample: SampleAccumulator = field(default_factory=SampleAccumulator)  # the rows that the fits will use
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # a sentence for each file that could not be read
    simulated: bool = False
    release_assumed: bool = False
    set_aside: int = 0  # rows with a full solution that are not ordinary stars
    cells: CellAccumulator = field(default_factory=CellAccumulator)
    identities: IdentityAccumulator = field(default_factory=IdentityAccumulator)
    histograms: Histograms = field(default_factory=Histograms)
    outliers: OutlierAccumulator = field(default_factory=OutlierAccumulator)

    def cutoff(self) -> SampleCutoff:
        return SampleCutoff(self.sample.highest, self.identities.wanted)

    @classmethod
    def within(cls, cutoff: SampleCutoff, simulated: bool = False) -> "Reduction":
        """An empty reduction, which is only good for merging into the one that gave the cutoff."""
        return cls(
            sample=SampleAccumulator(cutoff.highest_ranks),
            identities=IdentityAccumulator(cutoff.identities),
            simulated=simulated,
        )

    def add_to_sample(self, rows: Rows, release: Release) -> None:
        """Count and sample the rows, without comparing them with a model."""
        self.sample.add(rows)
        self.counts += count_kinds(rows["status"], rows, release)

    def add(self, rows: Rows, model: Predictor, sums: Sums | None = None) -> None:
        """Take the rows' residuals from the model, and accumulate them.

        A caller that already has the model's `sums` over each row's transits can give them, to save the search.
        """
        self.sample.add(rows)
        tables = []
        for start in range(0, len(rows), _BLOCK_ROWS):
            which: slice | np.ndarray = slice(start, start + _BLOCK_ROWS)
            g = rows.g[which]
            order = np.arange(len(g))
            if np.any(g[1:] < g[:-1]):  # the model interpolates its curves several times faster in order of G
                order = np.argsort(g)
                which = start + order
            block = rows.take(which)
            block_sums = None if sums is None else (sums[0][which], sums[1][which])
            residuals = Residuals(model, block, self.simulated, block_sums)
            self.counts += count_kinds(residuals.status, block, model.release)
            tables.append(self._accumulate(residuals, file_order=np.argsort(order[residuals.predictable])))
        self.cells.add(CellTable.join(tables))

    def _accumulate(self, residuals: Residuals, file_order: np.ndarray) -> CellTable:
        """Add one block to the histograms, outliers and identities, and return its rows for the cell table.

        `file_order` holds the indices that put the residuals back in the order in which their rows were read.
        """
        rows = residuals.rows
        predicted, published = residuals.pairs()
        difference = predicted - published
        self.histograms.add(residuals, difference)
        self.outliers.add(residuals)

        compared = rows["status"] == Status.USED
        self.set_aside += int(np.sum(compared & ~rows["ordinary"]))
        on_maps = file_order[(compared & rows["ordinary"])[file_order]]
        table = CellTable.of_sources(residuals.vectors, rows.g, predicted, difference).take(on_maps)
        if self.identities.wanted:
            self.identities.add(table.place, Identities.of(residuals, on_maps))
        return table

    def merge(self, other: "Reduction") -> None:
        self.counts += other.counts
        self.sample.merge(other.sample)
        self.notes = list(dict.fromkeys(self.notes + other.notes))[:_MAX_NOTES]
        self.failures = list(dict.fromkeys(self.failures + other.failures))
        self.simulated |= other.simulated
        self.release_assumed |= other.release_assumed
        self.set_aside += other.set_aside
        self.cells.merge(other.cells)
        self.identities.merge(other.identities)
        self.histograms.merge(other.histograms)
        self.outliers.merge(other.outliers)

    def summary(
        self, model: Predictor, name: str, mapper: Mapper = map, single_sources: bool = True
    ) -> CatalogueSummary:
        """Fit the timeline, with `mapper` sharing out the work, and gather everything into a summary.

        Without `single_sources`, the summary holds only statistics over five or more sources, so that no row can be
        recovered from it. This empties the reduction's cells and identities.
        """
        if not self.counts[list(SOLUTIONS)].any():
            if self.counts[Status.NON_SINGLE]:
                raise InputError(
                    f"Nothing in {name} can be compared, which takes single-star solutions such as those of "
                    f"all_source_astrometry ({describe_counts(self.counts)})."
                )
            raise InputError(
                f"Nothing in {name} can be compared, which takes a position, G and an error such as "
                f"parallax_error or e_Plx ({describe_counts(self.counts)})."
            )
        sample = self.sample.rows()
        notes = self.failures + self.notes
        if extrapolation := model.extrapolation(sample.g):
            notes.append(extrapolation)
        try:
            timeline = timeline_for(sample, model, mapper)
        except InputError as error:
            timeline = None
            notes.append(str(error))

        share_in_calibration = share_seen(model.calibration.fingerprint, rank(sample))
        summary = CatalogueSummary(
            name=name,
            kind="simulated" if self.simulated else "real",
            provenance=model.provenance | {"share_in_calibration": round(share_in_calibration, 2)},
            forecast=model.release.forecast,
            release_assumed=self.release_assumed,
            counts=self.counts.tolist(),
            set_aside=self.set_aside,
            notes=notes,
            medians=self.histograms.medians(min_sources=1 if single_sources else MIN_POOLED),
            cells=self.cells.finish(),
            density=self.histograms.density,
            running=self.histograms.running_percentiles(),
            outlier_rows=self.outliers.rows,
            timeline=timeline,
            identities=self.identities.finish() if single_sources else None,
        )
        return summary if single_sources else summary.without_single_sources()


def timeline_for(sample: Rows, model: Predictor, mapper: Mapper = map) -> Timeline:
    """Fit the weight of scans against time to a sample of rows, taking the model's weights and stray light as known.

    If the model's weights were themselves fitted, ESA's gaps replace them, so that what they hold is found again.
    """
    known_weights = model.weights
    if model.weight_choice.name == "fitted":
        known_weights = listed_weights(model.release, "gaps").with_intervals(model.edits)
    stray_light = model.weights.smooth.stray_light if model.weights.smooth else None
    return fit_timeline(sample, model.release, known_weights, mapper, stray_light)
