"""The facts that a summary stores, and how they are recovered from files that held them only as sentences."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gaia_asf
from gaia_asf import CatalogueSummary
from support.made_up import catalogue

pytestmark = pytest.mark.filterwarnings("ignore::gaia_asf.ASFWarning")
STORED = Path(__file__).parents[2] / "stored"


def metadata_of(path):
    with np.load(path) as arrays:
        return json.loads(str(arrays["metadata"]))


@pytest.mark.parametrize("name", ["summary_v1.npz", "summary_v2.npz"])
def test_older_files_get_their_facts_from_their_sentences(name, tmp_path):
    metadata = metadata_of(STORED / name)
    assert "forecast" not in metadata and "release_assumed" not in metadata
    summary = CatalogueSummary.read(STORED / name)
    assert not summary.forecast and not summary.release_assumed

    metadata["provenance"] |= {"release": "dr4", "assumptions": "DR4 is a forecast: 5.5 years of scans."}
    metadata["notes"].append("Nothing tells the release of these rows, so DR4 is assumed.")
    with np.load(STORED / name) as arrays:
        np.savez(tmp_path / name, **dict(arrays) | {"metadata": json.dumps(metadata)})
    summary = CatalogueSummary.read(tmp_path / name)
    assert summary.forecast and summary.release_assumed and summary.release.label == "DR4 (forecast)"


def test_the_facts_do_not_depend_on_any_sentence(tmp_path):
    rows = catalogue(40)[["ra", "dec", "phot_g_mean_mag", "parallax_error"]]
    rows = rows.assign(parallax_error=1.0)  # errors that fit no release cannot tell theirs
    for release, forecast, release_assumed in [(None, False, True), ("dr4", True, False)]:
        summary = gaia_asf.compare(rows, release, weights="gaps")
        wordless = replace(summary, notes=[], provenance=summary.provenance | {"assumptions": ""})
        wordless.write(tmp_path / "summary.npz")
        again = CatalogueSummary.read(tmp_path / "summary.npz")
        assert (again.release.forecast, again.release_assumed) == (forecast, release_assumed)
        assert metadata_of(tmp_path / "summary.npz")["format_version"] == 2
