"""Finding the colour in tables."""

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

import gaia_asf
from gaia_asf.io.reader import ReadOptions, open_catalogue
from gaia_asf.io.rows import Rows

PLACE = {"ra": [10.0, 20.0, 30.0], "dec": [5.0, 6.0, 7.0]}
G, COLOUR, OTHER = np.array([[10.0, 11.0, 12.0], [0.4, 1.2, 3.1], [2.0, 2.1, 2.2]])
STARS = PLACE | {"phot_g_mean_mag": G}
NU_EFF = 1.76 - 1.61 / np.pi * np.arctan(0.531 * COLOUR)


def read_colour(table, **chosen):
    table = table if isinstance(table, Table) else pd.DataFrame(table)
    with open_catalogue(table, ReadOptions(columns=chosen, accept="any")) as catalogue:
        return Rows.join(list(catalogue.rows())).bp_rp, " ".join(catalogue.notes)


@pytest.mark.parametrize(
    "columns",
    [
        *({name: COLOUR} for name in ("bp_rp", "BP-RP", "bprp", "(BP-RP)", "G_BP-G_RP", "gaia_bp_rp", "BP−RP [mag]")),
        {"phot_bp_mean_mag": G + COLOUR, "phot_rp_mean_mag": G},
        {"BPmag": G + COLOUR, "RPmag": G},
        {"gaiabp": G + COLOUR, "gaiarp": G},
        {"Rp": OTHER, "BP": G + COLOUR, "RP": G},
        {"nu_eff_used_in_astrometry": NU_EFF},
        {"bp_rp_0": OTHER, "BP-RP": COLOUR, "E(BP-RP)": OTHER},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_each_source_gives_the_colour(columns):
    colour, notes = read_colour(STARS | columns)
    assert colour == pytest.approx(COLOUR) and not notes


def test_lookalikes_are_no_colour():
    names = "(BP-RP)0 bp_rp0 E(BP-RP) ebpminrp_gspphot phot_bp_rp_excess_factor BP/RP e_BP-RP bp_g pseudocolour Rp"
    columns = dict.fromkeys([*names.split(), "bp_rp (dereddened)", "bp_rp_err"], COLOUR)
    assert np.isnan(read_colour(STARS | columns | {"BPMag": OTHER + 1, "RPMag": OTHER})[0]).all()
    described = Table(STARS | {"BP-RP": COLOUR})
    described["BP-RP"].description = "Dereddened colour"
    assert np.isnan(read_colour(described)[0]).all()
    described["BP-RP"].description = "Colour, not corrected for reddening"
    assert read_colour(described)[0] == pytest.approx(COLOUR)


def test_each_row_takes_the_first_source_that_it_has():
    sources = {"bp_rp": [0.4, np.nan, -999], "BPmag": [15, 13.2, np.nan], "RPmag": 12.0, "nueff": [1.3, 1.3, NU_EFF[2]]}
    colour, notes = read_colour(STARS | sources)
    assert colour == pytest.approx(COLOUR) and "placeholder" not in notes


@pytest.mark.parametrize(
    "columns",
    [
        {"bp_rp": [99.99, -999, 3.1]},
        {"bp_rp": ["red", "9.99", "3.1"]},
        {"bp_rp": [0, 0, 3.10001]},
        {"BPmag": [0, 99.99, 15.1], "RPmag": [0, 99.99, 12]},
        {"bp_rp": [0, 0, 3.1], "BPmag": [0, 99.99, 15.1], "RPmag": [0, 99.99, 12]},
        {"nueff": [1e20, 0, NU_EFF[2]]},
    ],
)
def test_placeholders_are_unknown(columns):
    colour, notes = read_colour(STARS | columns)
    assert colour == pytest.approx([np.nan, np.nan, 3.1], abs=1e-4, nan_ok=True) and "placeholder" in notes


def test_a_round_colour_of_zero_is_a_colour():
    assert list(read_colour(STARS | {"bp_rp": [0, 0, 1.5]})[0]) == [0, 0, 1.5]


def test_the_colour_goes_with_the_chosen_g():
    pairs = PLACE | {"Gmag_1": G, "Gmag_2": G + 3, "bp_rp_2": OTHER}
    assert read_colour(pairs | {"bp_rp_1": COLOUR}, phot_g_mean_mag="Gmag_1")[0] == pytest.approx(COLOUR)
    assert read_colour(pairs | {"bp_rp_1": COLOUR}, phot_g_mean_mag="Gmag_2")[0] == pytest.approx(OTHER)
    colour, notes = read_colour(pairs, phot_g_mean_mag="Gmag_1")
    assert np.isnan(colour).all() and "bp_rp_2 may be of another star" in notes
    assert read_colour(pairs | {"Gmag_2": G + 0.02})[0] == pytest.approx(OTHER)
    two_catalogues = PLACE | {"Gmag": G + 3, "BP-RP": OTHER, "phot_g_mean_mag": G}
    assert np.isnan(read_colour(two_catalogues)[0]).all()


def test_the_user_may_name_the_colour_or_leave_it_out():
    table = STARS | {"bp_rp": OTHER, "BPmag": G + 1, "RPmag": G, "mine": [0.4, 1.2, np.nan], "blue": G + COLOUR}
    assert read_colour(table, bp_rp="mine")[0] == pytest.approx([0.4, 1.2, np.nan], nan_ok=True)
    assert read_colour(table, phot_bp_mean_mag="blue")[0] == pytest.approx(COLOUR)
    assert np.isnan(read_colour(table, bp_rp="")[0]).all()


def test_read_adds_a_measured_colour_and_keeps_its_source():
    table = gaia_asf.read(pd.DataFrame(STARS | {"BP-RP": [0.4, 1.2, np.nan], "nueff": NU_EFF}))
    assert table["bp_rp"].tolist() == table["BP-RP"].tolist() == [0.4, 1.2, None]
    assert read_colour(table)[0] == pytest.approx(COLOUR)


def test_read_keeps_descriptions_and_ucds():
    given = Table(PLACE | {"Gmag": G, "teff": OTHER})
    for name in ("Gmag", "teff"):
        given[name].description = f"About {name}"
        given[name].meta["ucd"] = "meta.note"
    table = gaia_asf.read(given)
    assert [table[name].description for name in ("phot_g_mean_mag", "teff")] == ["About Gmag", "About teff"]
    assert table["teff"].meta["ucd"] == "meta.note"


def test_hours_with_colons_stay_hours_beside_hours_with_letters():
    table = gaia_asf.read(pd.DataFrame(STARS | {"ra": ["00:50:00", "10h01m00s", "02:00:00"]}))
    assert list(table["ra"]) == pytest.approx([12.5, 150.25, 30])


def test_labels_that_may_be_the_users_own_draw_a_note():
    table = STARS | {"population": ["cluster", "field", "field"]}
    assert "--column population=" in read_colour(table)[1]
    assert not read_colour(table, population="")[1]
