"""Commands as whole processes."""

import os
import statistics
from pathlib import Path

from benchmarks.measuring import command, report


def _median_time(*arguments: object) -> float:
    command(*arguments)  # compiles, if this is the first time
    return statistics.median(command(*arguments)[0] for _ in range(5))


def run() -> None:
    report("gaia-asf query", _median_time("query", "22h54m51.68s -51d11m44.19s", "--g", 16), "s", most=2)
    rows = (
        Path(os.environ.get("GAIA_ASF_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
        / "dr2_sources.parquet"
    )
    if rows.exists():
        report("gaia-asf diagnose, 54,069 real DR2 rows", _median_time("diagnose", rows), "s", most=10)
    else:
        print(f"  diagnose is skipped: there is no {rows}")
