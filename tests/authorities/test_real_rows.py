"""The commands on real Gaia rows and real files."""

import json

import numpy as np
import pandas as pd
import pytest

import gaia_asf_assets
from gaia_asf._numerics.matrices import COMPONENTS
from gaia_asf.catalogues.comparison.summary import CatalogueSummary
from gaia_asf.releases import PAPER_BAD_SCANS, RELEASES
from support.made_up import read_rows


def overlapping(intervals, start, end):
    return [i for i in intervals if i["start"] < end and start < i["end"]]


@pytest.fixture(scope="module", params=["dr2", "dr3"])
def compared(request, run, real_data, tmp_path_factory):
    """A release, and a new summary of its rows. That carries the timeline which `diagnose` would fit to them."""
    path = tmp_path_factory.mktemp("compared") / "s.npz"
    assert run("compare", real_data / f"{request.param}_sources.parquet", "--no-rows", "-o", path).status == 0
    return request.param, path


def test_compare_reproduces_what_is_shipped(compared):
    release, path = compared
    fresh, shipped = (
        CatalogueSummary.read(path),
        CatalogueSummary.read(gaia_asf_assets.path("tables", f"summary_{release}.npz")),
    )
    assert shipped.provenance["weights"] == "fitted"
    assert fresh.medians == pytest.approx(shipped.medians, rel=1e-3)
    assert np.array_equal(fresh.cells.sources, shipped.cells.sources)
    print(
        f"\n{release}: UWE {fresh.verdict['uwe']:.4f}, rebuilt sigma5d_max {fresh.verdict['rebuilt_sigma5d_max']:.5f}"
    )
    assert fresh.verdict["uwe"] == pytest.approx(1, abs=0.07)
    assert fresh.verdict["rebuilt_sigma5d_max"] == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize("release", ["dr2", "dr3"])
def test_cuts_tell_which_rows_have_five_parameters(real_data, release):
    rows = read_rows(real_data / f"{release}_sources.parquet")
    rows = rows.take(np.isfinite(rows["astrometric_sigma5d_max"]))
    passed = RELEASES[release].cuts.passed(rows.g, rows["visibility_periods_used"], rows["astrometric_sigma5d_max"])
    assert np.mean(passed == (rows["astrometric_params_solved"] != 3)) > 0.99


@pytest.mark.parametrize(("release", "count"), [("dr2", 10), ("dr3", 19)])
def test_diagnose_rediscovers_the_gaps(run, real_data, release, count):
    found = json.loads(run("diagnose", real_data / f"{release}_sources.parquet", "--gaps", "none", "--json").out)[
        "intervals"
    ]
    gaps = [gap for gap in RELEASES[release].gaps() if gap.end - gap.start > 2.4]
    assert len(gaps) == count
    middles = [(gap.start + gap.end) / 2 for gap in gaps]
    seen = sum(any(i["weight"] < 0.3 and "ESA gap" in i["match"] for i in overlapping(found, at, at)) for at in middles)
    print(f"\n{release}: {seen} of {count} gaps longer than 2.4 revolutions")
    assert seen >= 0.9 * count


def test_diagnose_finds_what_no_list_has(run, compared):
    release, path = compared
    found = json.loads(run("diagnose", path, "--json").out)["intervals"]
    assert any(0.4 < i["weight"] < 0.75 and i["end"] - i["start"] > 80 for i in overlapping(found, 1200, 1310))
    assert any(i["g_min"] and i["weight"] < 0.7 for i in overlapping(found, 3640, 3645))
    timeline = CatalogueSummary.read(gaia_asf_assets.path("tables", f"summary_{release}.npz")).timeline
    for interval, *_ in timeline.findings[:5]:
        print(
            f"\n{release} found {interval.start:g}-{interval.end:g}: {interval.weight}, {interval.magnitudes}", end=""
        )
    for scan in PAPER_BAD_SCANS:
        print(f"\n{release} {scan.start:g}-{scan.end:g}: weight %.2f +- %.2f" % timeline.weight_in(scan), end="")


def test_every_real_format_loads_or_names_what_is_missing(run, real_data, tmp_path):
    index = pd.read_csv(real_data / "formats" / "INDEX.tsv", sep="\t")
    checked = 0
    for name, release, description in index[["file", "release", "format"]].itertuples(index=False):
        result = run("predict", real_data / "formats" / name, "-o", tmp_path / "out.parquet")
        if "no G column" in description:
            assert result.status == 1 and "phot_g_mean_mag" in result.err
            continue
        assert result.status == 0 and release[-3:] in result.out, name
        rows = read_rows(real_data / "formats" / name)
        assert np.isfinite(pd.read_parquet(tmp_path / "out.parquet")["asf_uwe"]).any(), name
        # Many of these sources are also in the large tables, which were read by other means.
        table = pd.read_parquet(real_data / f"{release[-3:].lower()}_sources.parquet").set_index("source_id")
        both = rows.take(np.isin(rows["source_id"], table.index))
        for column in set(both.columns) & {"ra", "dec", "phot_g_mean_mag", *COMPONENTS}:
            theirs = table.loc[both["source_id"], column].to_numpy()
            known = np.isfinite(theirs + both[column])
            assert both[column][known] == pytest.approx(theirs[known], abs=1e-3), (name, column)
        checked += len(both)
    assert checked > 2000
