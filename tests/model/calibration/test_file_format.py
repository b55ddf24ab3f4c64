import json

import pytest

import gaia_asf_assets
from gaia_asf import InputError
from gaia_asf.calibration import Calibration
from gaia_asf.calibration.corrections import SEPARATE_TERMS, TERM_SHAPES, Corrections

SHIPPED = gaia_asf_assets.path("tables", "calibration_dr3.json")


def test_a_calibration_is_written_as_it_was_read(tmp_path):
    Calibration.read(SHIPPED).write(tmp_path / "c.json")
    written, shipped = (json.loads(path.read_text()) for path in (tmp_path / "c.json", SHIPPED))
    for key in ("sigma_al", "ac_fraction", "f_good", "selection", "fitted_weights", "real_stars", "fingerprint"):
        assert written[key] == shipped[key]


def test_every_term_of_the_corrections_has_a_shape_and_so_is_stored():
    assert {*TERM_SHAPES, *SEPARATE_TERMS} == set(Corrections._fields) - {"g", "selection"}


@pytest.mark.parametrize("term", TERM_SHAPES)
def test_a_term_that_is_cut_short_is_refused(tmp_path, term):
    content = json.loads(SHIPPED.read_text())
    content["real_stars"][term].pop()
    (tmp_path / "c.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"c\.json has a curve that lacks"):
        Calibration.read(tmp_path / "c.json")
