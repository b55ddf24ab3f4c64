"""`predict`, `mock` and `compare` on millions of rows, spread at random over the sky and in magnitude."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.measuring import command, report
from gaia_asf.sky import frames
from support.made_up import random_vectors

DR2_SOURCES = 1_692_919_135


def _write_truth(path: Path, rows: int) -> None:
    names = ("ra", "dec", "phot_g_mean_mag", "parallax", "pmra", "pmdec")
    with pq.ParquetWriter(path, pa.schema([(name, pa.float64()) for name in names])) as writer:
        for seed in range(rows // 100_000):
            rng = np.random.default_rng([seed, 2])
            g = 20.7 - rng.exponential(2, 100_000) % 15  # counts that rise to faint magnitudes, as the Galaxy's do
            writer.write_table(
                pa.table([*frames.to_lonlat(random_vectors(100_000, seed)), g, *rng.normal(size=(3, 100_000))], names)
            )


def _predict_from_csv_and_parquet() -> None:
    with tempfile.TemporaryDirectory() as name:
        parquet, csv, output = (Path(name) / file for file in ("stars.parquet", "stars.csv", "predicted.parquet"))
        _write_truth(parquet, 100_000)
        command("predict", parquet, "-o", output)  # this only compiles
        _write_truth(parquet, 1_000_000)
        pyarrow.csv.write_csv(pq.read_table(parquet), csv)
        from_parquet, _ = command("predict", parquet, "-o", output)
        from_csv, peak = command("predict", csv, "-o", output)
    report("predict, 1,000,000 rows, CSV against Parquet", from_csv / from_parquet, "times", most=1.5)
    report("  peak memory", peak, "GB", most=0.6)


def run() -> None:
    _predict_from_csv_and_parquet()
    times = {}
    with tempfile.TemporaryDirectory() as name:
        truth, mock, summary = (Path(name) / file for file in ("truth.parquet", "mock.parquet", "summary.npz"))
        for rows, least in ((100_000, None), (1_000_000, None), (10_000_000, 300_000)):
            _write_truth(truth, rows)
            drawing, drawing_peak = command("mock", truth, "-o", mock)
            times[rows], peak = command("compare", mock, "-o", summary)
            if rows == 100_000:  # the first round only compiles, and pools so that it compiles everything
                command("compare", mock, "--no-rows", "-o", summary)
            else:
                report(f"mock, {rows:,} rows", rows / drawing, "rows/s")
                report("  peak memory", drawing_peak, "GB", most=2)
                report(f"compare, {rows:,} rows", rows / times[rows], "rows/s", least=least)
                report("  peak memory", peak, "GB", most=2)
    report("compare, ten times the rows", times[10_000_000] / times[1_000_000], "times")
    report(
        "compare, all of DR2 at the marginal rate",
        (times[10_000_000] - times[1_000_000]) / 9e6 * DR2_SOURCES / 3600,
        "hours",
    )
