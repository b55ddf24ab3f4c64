"""The single sources of a summary: the most unusual, and any one by its identifier."""

import numpy as np
import pyarrow as pa

from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.catalogues.comparison.maps import Comparison
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.io import arrow_tables
from gaia_asf.io.rows import Rows
from gaia_asf.io.schema import UNITS
from gaia_asf.maps.quantities import COMPARED

_UWE = COMPARED.index("uwe")


def sources_at(summary: CatalogueSummary, rows: np.ndarray) -> Rows:
    """Rows of the cell table, with the columns of `CatalogueSummary.outlier_rows` and the five `predicted_errors`."""
    known = summary.identities
    assert known is not None
    predicted, difference = np.split(summary.cells.values[rows].astype(float), 2, axis=1)
    published = np.hstack([known.errors[rows], (predicted - difference)[:, 5 : len(COMPONENTS)]])
    return Rows(
        {
            "source_id": known.source_id[rows],
            "ra": known.ra[rows],
            "dec": known.dec[rows],
            "phot_g_mean_mag": summary.cells.g[rows].astype(float),
            "uwe": np.exp(predicted[:, _UWE]),
            **dict(zip(COMPONENTS, published.T, strict=True)),
            "error_percentile": known.percentile[rows].astype(float),
            "predicted_errors": _predicted_errors(known.errors[rows], predicted, difference),
        }
    )


def _predicted_errors(published: np.ndarray, predicted: np.ndarray, difference: np.ndarray) -> np.ndarray:
    """From the ratio where there is one, since the table keeps more digits of that."""
    from_ratio = published * np.exp(difference[:, :5])
    return np.where(np.isfinite(from_ratio), from_ratio, np.exp(predicted[:, :5]))


def predicted_covariance(source: Rows, of_any_kind: np.ndarray) -> np.ndarray:
    """The model's covariance for one source, scaled to the errors that it was compared with where those are kept.

    They allow for its kind of solution.
    """
    if "predicted_errors" not in source.columns:
        return of_any_kind
    factor = source["predicted_errors"][0] / np.sqrt(np.diag(of_any_kind))
    return of_any_kind * np.outer(factor, factor)


def residual_table(compared: Comparison) -> pa.Table:
    """A row for each source that is compared. The summary must have its identities."""
    known, rows = compared.summary.identities, compared.rows
    assert known is not None
    residual, predicted, observed = compared.of_each_row()
    columns = {
        "source_id": pa.array(known.source_id[rows], mask=known.source_id[rows] < 0),
        "ra": known.ra[rows],
        "dec": known.dec[rows],
        "phot_g_mean_mag": compared.summary.cells.g[rows],
        "predicted": predicted,
        "observed": observed,
        "residual": residual,
        "error_percentile": known.percentile[rows],
    }
    unit = UNITS.get(compared.name) or ("mas" if compared.name.startswith("sigma") else "")
    return arrow_tables.with_units(columns, {**UNITS, "predicted": unit, "observed": unit})


def most_unusual(summary: CatalogueSummary, count: int = 200) -> Rows:
    """By percentile, highest first; by UWE in a summary that keeps only its outliers."""
    if summary.identities is None:
        return summary.outlier_rows
    percentile = np.nan_to_num(summary.identities.percentile, nan=-1)
    rows = np.flatnonzero(percentile >= np.sort(percentile)[-count:][0])
    # Far in the tail every percentile rounds to 100.
    order = np.lexsort((-np.nan_to_num(summary.cells.values[rows, _UWE].astype(float)), -percentile[rows]))
    return sources_at(summary, rows[order[:count]])


def find_source(summary: CatalogueSummary, source_id: int) -> Rows:
    """The source with this identifier, or no rows."""
    if summary.identities and len(rows := np.flatnonzero(summary.identities.source_id == source_id)):
        return sources_at(summary, rows[:1])
    return summary.outlier_rows.take(np.flatnonzero(summary.outlier_rows["source_id"] == source_id)[:1])
