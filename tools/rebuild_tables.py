"""Rebuild the shipped calibrations and summaries from real rows of gaia_source.

    python tools/rebuild_tables.py DATA

DATA is the folder of rows that docs/method.md describes. The rows of each release are joined, given a `population`
column, and handed to `gaia-asf calibrate`. The tables in assets/ are overwritten.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

TABLES = Path(__file__).resolve().parents[1] / "assets" / "gaia_asf_assets" / "tables"
# DR3 comes first, because DR2's calibration borrows the term for globular clusters from the shipped one of DR3.
FILES = {
    "dr3": ["dr3_sources", "dr3_fields", "dr3_samples", "dr3_globulars"],
    "dr2": ["dr2_sources", "dr2_samples"],
}
# The `origin`s that make up each `population`, model-labelled from how each sample was chosen and cut. The files
# without an `origin` have their labels already.
ORIGINS = {
    "field": ["legacy_cones"],
    "selected": [
        "hipparcos_pairs",
        "hyades",
        "kepler_smear",
        "lamost_stars",
        "massive_stars",
        "nearby_33cells",
        "nearby_6cells",
        "nearby_allsky",
        "wd_100pc",
        "wd_wide_binaries",
    ],
    "clean": ["bright", "bright_G4-5", "field_4cells", "reddened_hot", "wide_binaries"],
    "variable": ["cepheids", "cv", "herbig_aebe", "lamost_emission", "orion_members", "symbiotic", "wd_variable"],
    "crowded": ["bulge_gc_cores", "globulars_vb21", "orion_nebula"],
}
# Nearby stars have inflated errors, except those brighter than this G: DR3's are mostly F, G and K dwarfs, and DR2's
# are the naked-eye stars, of which the other samples have few.
NEARBY_IS_ORDINARY_BELOW_G = {"dr3": 8.0, "dr2": 5.0}


def labelled_rows(data: Path, release: str) -> pd.DataFrame:
    """All the rows of a release, each with its `population`. Those that had an `origin` keep it."""
    population_of = {origin: population for population, origins in ORIGINS.items() for origin in origins}
    tables = [pd.read_parquet(data / f"{name}.parquet") for name in FILES[release]]
    for table in tables:
        if "origin" in table:
            table["population"] = [population_of[origin] for origin in table["origin"]]
    rows = pd.concat(tables, ignore_index=True)
    is_bright = rows["phot_g_mean_mag"] < NEARBY_IS_ORDINARY_BELOW_G[release]
    rows.loc[is_bright & (rows["population"] == "nearby"), "population"] = "selected"
    return rows


def calibrate_arguments(rows: pd.DataFrame, release: str, scratch: Path, output: Path) -> list[str | Path]:
    """Save the rows in the folder `scratch`, and return the arguments of `gaia-asf` that fit the calibration."""
    path = scratch / f"{release}_rows.parquet"
    rows.to_parquet(path)
    # The base keeps the curves of the paper's plain model, which were fitted to the `_sources` file alone.
    return ["calibrate", path, "--base", TABLES / f"calibration_{release}.json", "-o", output]


def gaia_asf(*arguments: str | Path) -> None:
    """Run a command in a process of its own, so that it sees the tables that were written before it."""
    subprocess.run([sys.executable, "-m", "gaia_asf_dashboard", *map(str, arguments)], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Rebuild the shipped calibrations and summaries.")
    parser.add_argument("data", type=Path, help="the folder of real rows")
    data = parser.parse_args().data
    for release in FILES:
        with tempfile.TemporaryDirectory() as scratch:
            output = TABLES / f"calibration_{release}.json"
            gaia_asf(*calibrate_arguments(labelled_rows(data, release), release, Path(scratch), output))
        gaia_asf("compare", data / f"{release}_sources.parquet", "--no-rows", "-o", TABLES / f"summary_{release}.npz")


if __name__ == "__main__":
    main()
