"""The compiled kernels against the paper's equations in plain NumPy."""

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import assume, given
from hypothesis import strategies as st

from gaia_asf import ASF, paper
from gaia_asf._numerics import matrices
from gaia_asf.fitting.observed import Observed
from gaia_asf.io.rows import Rows
from gaia_asf.releases import RELEASES
from support.made_up import catalogue, random_coords


@given(st.integers(0, 10**6), st.floats(6, 20.5), st.sampled_from(list(RELEASES)), st.sampled_from(["gaps", "paper"]))
def test_the_kernels_give_the_papers_covariance(seed, g, release, weights):
    asf, star = ASF(release, weights=weights), random_coords(1, seed)[0]
    fast, scans, model = asf.covariance(star, g), asf.transits(star, g), asf._predictor
    assume(np.isfinite(fast).all())
    years = scans["time"].jyear - asf.provenance["ref_epoch"]
    design = paper.design_matrix(np.radians(np.array(scans["scan_angle"])), np.array(scans["parallax_factor"]), years)
    rho = paper.rho(asf.sigma_al(g), model.calibration.ac_fraction.at(g), model.weight_choice.f_good(g))
    plain = paper.covariance(rho, paper.phi(design, np.array(scans["weight"])))
    assert np.abs((fast - plain) / np.outer(*[matrices.standard_errors(plain)] * 2)).max() < 1e-5
    factor = paper.dof_factor(plain[2, 2] ** 0.5, model.calibration.ac_fraction.at(g)) if release == "dr2" else 1
    assert asf.sigma5d_max(star, g) == pytest.approx(paper.sigma5d_max(plain, model.release.years) / factor, rel=1e-4)


def test_the_estimators_are_the_papers():
    frame = catalogue(20)
    observed = Observed(Rows.classify({name: frame[name].to_numpy() for name in frame}), RELEASES["dr2"])
    predicted = ASF().predict(Table.from_pandas(frame))
    ours = matrices.from_components(np.column_stack([predicted[f"asf_{name}"] for name in matrices.COMPONENTS]))
    for row, published in enumerate(observed.covariance):
        assert predicted["asf_uwe"][row] == pytest.approx(paper.uwe(published, ours[row]))
        assert observed.sigma_al(0.3)[row] == pytest.approx(paper.sigma_al(published, observed.n_good[row], 0.3))
