import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from hypothesis import given
from hypothesis import strategies as st

from gaia_asf import InputError
from gaia_asf.sky import frames


@pytest.mark.parametrize(
    "text",
    [
        "22h54m51.68s -51d11m44.19s",
        "22h54m51.68s-51d11m44.19s",
        "22:54:51.68, -51:11:44.19",
        "22 54 51.68 −51 11 44.19",
        "22h 54m 51.68s -51° 11′ 44.19″",
        "343.7153333 -51.1956083",
        "343.7153333°; -51.1956083°",
        "-16.2846667,-51.1956083",
        "343d42m55.2s -51d11m44.19s",
    ],
)
def test_spellings_of_one_position(text):
    assert frames.parse_position(text) == pytest.approx((343.7153333, -51.1956083), abs=1e-6)


def test_the_sign_of_zero_degrees_is_kept():
    assert frames.parse_position("01 00 00 -00 30 00") == pytest.approx((15, -0.5))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("10 95", "Declination 95"),
        ("400 0", "Right ascension 400"),
        ("25h 10d", "Right ascension 375"),
        ("1 2 3", "Cannot read"),
    ]
    + [
        (text, "Cannot read")
        for text in ("", "Vega", "nan 0", "0 inf", "<b> <i>", "12:70:00 10:00:00", "1" * 200 + " 1")
    ],
)
def test_bad_positions(text, words):
    with pytest.raises(InputError, match=words):
        frames.parse_position(text)


@given(st.floats(0, 360), st.floats(-90, 90), st.sampled_from(list(frames.FRAMES)))
def test_frames_agree_with_astropy(lon, lat, frame):
    expected = SkyCoord(lon, lat, unit="deg", frame=frames.FRAMES[frame]).icrs.cartesian.xyz.value
    assert frames.to_vectors(*frames.parse_position(f"{lon:.10f} {lat:.10f}", frame))[0] == pytest.approx(
        expected, abs=1e-9
    )


@given(st.text("0123456789 .:+-hmsd°'e,", max_size=25))
def test_any_text_gives_a_position_or_a_clear_error(text):
    try:
        ra, dec = frames.parse_position(text)
    except InputError:
        return
    assert 0 <= ra <= 360 and np.abs(dec) <= 90
