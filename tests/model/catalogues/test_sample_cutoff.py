"""What later tasks leave out, since the total could no longer use it, changes nothing."""

import numpy as np

from gaia_asf.catalogues.comparison import cell_table
from gaia_asf.catalogues.comparison.reduction import Reduction
from gaia_asf.fitting import sample
from gaia_asf.prediction.predictor import Predictor
from support.made_up import simulated_rows


def test_parts_made_within_the_cutoff_merge_to_the_whole(monkeypatch):
    monkeypatch.setattr(sample, "PER_MAGNITUDE", 300)
    monkeypatch.setattr(sample, "PER_CELL_AND_MAGNITUDE", 1)
    monkeypatch.setattr(cell_table, "EXACT_ROWS", 9000)
    rows, model, whole, total = simulated_rows(20_000), Predictor("dr2", "gaps"), Reduction(), Reduction()
    whole.add(rows, model)
    for start in range(0, len(rows), 2000):
        part = Reduction.within(total.cutoff())
        part.add(rows.take(slice(start, start + 2000)), model)
        total.merge(part)
        total.sample.rows()
    assert len(part.sample.rows()) < 500 and not part.identities.wanted
    assert np.array_equal(total.sample.rows()["ra"], sample.even_sample(rows)["ra"])
    assert total.identities.finish() is None
    assert np.array_equal(total.histograms.density, whole.histograms.density)
    for name, column in whole.outliers.rows.columns.items():
        np.testing.assert_allclose(total.outliers.rows[name], column, rtol=1e-12)
