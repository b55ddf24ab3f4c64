"""Reducing rows to a summary, in parts that merge."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gaia_asf.calibration.fingerprint import share_seen
from gaia_asf.catalogues.comparison.cell_table import LEAST_POOLED, CellAccumulator, CellTable
from gaia_asf.catalogues.comparison.histograms import Histograms
from gaia_asf.catalogues.comparison.identities import Identities, IdentityAccumulator
from gaia_asf.catalogues.comparison.summary import OUTLIER_COLUMNS, CatalogueSummary
from gaia_asf.errors import InputError
from gaia_asf.fitting.residuals import Residuals, Sums
from gaia_asf.fitting.sample import SampleAccumulator, rank
from gaia_asf.fitting.timeline import Mapper, Timeline, fit_timeline
from gaia_asf.io.rows import SOLUTIONS, Rows, Status, count_kinds, describe_counts
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.releases import Release, listed_weights

OUTLIERS = 200
_BLOCK_ROWS = 8192  # whose arrays stay in the processor's cache


class SampleCutoff(NamedTuple):
    """What a reduction can still use of further rows, so that those who reduce them gather no more."""

    highest_ranks: np.ndarray
    identities: bool


@dataclass
class Reduction:
    """What has been gathered so far. Without a model, only the counts and the sample."""

    counts: np.ndarray = field(default_factory=lambda: np.zeros(len(Status), np.int64))
    sample: SampleAccumulator = field(default_factory=SampleAccumulator)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # a sentence for each file that could not be read
    simulated: bool = False
    set_aside: int = 0
    cells: CellAccumulator = field(default_factory=CellAccumulator)
    identities: IdentityAccumulator = field(default_factory=IdentityAccumulator)
    histograms: Histograms = field(default_factory=Histograms)
    outliers: Rows = field(
        default_factory=lambda: Rows(
            {name: np.empty(0, int if name == "source_id" else float) for name in OUTLIER_COLUMNS}
        )
    )

    def cutoff(self) -> SampleCutoff:
        return SampleCutoff(self.sample.highest, self.identities.wanted)

    @classmethod
    def after(cls, horizon: SampleCutoff, simulated: bool = False) -> "Reduction":
        """An empty one, which is good only for merging into that whose horizon this is."""
        sample, identities = SampleAccumulator(horizon.highest_ranks), IdentityAccumulator(horizon.identities)
        return cls(sample=sample, identities=identities, simulated=simulated)

    def add(
        self, rows: Rows, model: Predictor | None, release: Release | None = None, sums: Sums | None = None
    ) -> None:
        """`sums` are the model's for these rows, if the caller has them."""
        self.sample.add(rows)
        if model is None:
            self.counts += count_kinds(rows["status"], rows, release)
            return
        tables = []
        for start in range(0, len(rows), _BLOCK_ROWS):
            which: slice | np.ndarray = slice(start, start + _BLOCK_ROWS)
            g = rows.g[which]
            order = np.arange(len(g))
            if np.any(g[1:] < g[:-1]):  # the model's many curves of G are read several times faster in order of G
                order = np.argsort(g)
                which = start + order
            block = rows.take(which)
            residuals = Residuals(model, block, self.simulated, sums and (sums[0][which], sums[1][which]))
            self.counts += count_kinds(residuals.status, block, model.release)
            tables.append(self._gather(residuals, _inverse(order[residuals.predictable], len(g))))
        self.cells.add(CellTable.join(tables))

    def _gather(self, residuals: Residuals, as_read: np.ndarray) -> CellTable:
        """Add to all but the cells, and return the rows for those, in the order `as_read`."""
        rows, (predicted, published) = residuals.rows, residuals.pairs()
        difference = predicted - published
        used = rows["status"] == Status.USED
        self.set_aside += int(np.sum(used & ~rows["ordinary"]))
        mapped = as_read[(used & rows["ordinary"])[as_read]]
        table = CellTable.of_sources(residuals.vectors, rows.g, predicted, difference).take(mapped)
        if self.identities.wanted:
            self.identities.add(table.place, Identities.of(residuals, mapped))
        self.histograms.add(residuals, difference)
        least = self.outliers["uwe"][-1] if len(self.outliers) == OUTLIERS else 0
        worse = np.flatnonzero(residuals.uwe > least)
        if len(worse := worse[np.argsort(-residuals.uwe[worse])[:OUTLIERS]]):
            found = {"uwe": residuals.uwe[worse], "error_percentile": residuals.percentile_of(worse)}
            self._keep_worst(Rows(rows.take(worse).columns | found))
        return table

    def merge(self, other: "Reduction") -> None:
        self.counts += other.counts
        self.sample.merge(other.sample)
        self.notes = list(dict.fromkeys(self.notes + other.notes))[:20]
        self.failures = list(dict.fromkeys(self.failures + other.failures))
        self.simulated |= other.simulated
        self.set_aside += other.set_aside
        self.cells.merge(other.cells)
        self.identities.merge(other.identities)
        self.histograms.merge(other.histograms)
        self._keep_worst(other.outliers)

    def _keep_worst(self, rows: Rows) -> None:
        both = Rows.join([self.outliers, Rows({name: rows[name] for name in OUTLIER_COLUMNS})])
        self.outliers = both.take(np.argsort(-both["uwe"], kind="stable")[:OUTLIERS])

    def summary(
        self, model: Predictor, name: str, mapper: Mapper = map, single_sources: bool = True
    ) -> CatalogueSummary:
        """Without `single_sources`, it holds only statistics over five or more, and no row can be recovered."""
        if not self.counts[list(SOLUTIONS)].any():
            raise InputError(
                f"Nothing in {name} can be compared, which takes a position, G and an error such as "
                f"parallax_error or e_Plx ({describe_counts(self.counts)})."
            )
        notes, timeline = self.failures + self.notes, None
        notes += filter(None, [model.extrapolation(self.sample.rows().g)])
        try:
            timeline = timeline_for(self.sample.rows(), model, mapper)
        except InputError as error:
            notes.append(str(error))
        seen = share_seen(model.calibration.fingerprint, rank(self.sample.rows()))
        summary = CatalogueSummary(
            name,
            "simulated" if self.simulated else "real",
            model.provenance | {"share_in_calibration": round(seen, 2)},
            self.counts.tolist(),
            self.set_aside,
            notes,
            self.histograms.verdict(1 if single_sources else LEAST_POOLED),
            self.cells.finish(),
            self.histograms.density,
            self.histograms.running(),
            self.outliers,
            timeline,
            self.identities.finish() if single_sources else None,
        )
        return summary if single_sources else summary.without_single_sources()


def _inverse(order: np.ndarray, count: int) -> np.ndarray:
    """`argsort` of distinct numbers below `count`."""
    places = np.full(count, -1)
    places[order] = np.arange(len(order))
    return places[places >= 0]


def timeline_for(sample: Rows, model: Predictor, mapper: Mapper = map) -> Timeline:
    """It starts from the model's weights and stray light, less any timeline that was itself fitted."""
    known, smooth = model.weights, model.weights.smooth
    if model.weight_choice.name == "fitted":
        known = listed_weights(model.release, "gaps").with_intervals(model.edits)
    return fit_timeline(sample, model.release, known, mapper, smooth.stray_light if smooth else None)
