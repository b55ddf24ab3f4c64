import healpy
import pytest
from astropy.coordinates import SkyCoord
from hypothesis import given, settings
from hypothesis import strategies as st

from gaia_asf import InputError
from gaia_asf.sky import frames, places

CENTRE = SkyCoord("17h45m40s -29d00m28s")


def found(text, frame="galactic"):
    return SkyCoord(*places.find_place(text, frame)[:2], unit="deg")


@pytest.mark.parametrize("frame", frames.FRAMES)
@pytest.mark.parametrize(
    "text",
    ["17 45 40 -29 00 28", "17:45:40 -29:00:28", "17h45m40s -29d00m28s", "Dec=-29 00 28, RA=17 45 40"],
)
def test_hours_are_a_right_ascension_in_any_frame(text, frame):
    assert found(text, frame).separation(CENTRE).arcsec < 1e-3
    assert places.find_place(text, frame).reading.startswith("Read as ICRS coordinates: α = 266.4167°, δ = -29.0078°")


@pytest.mark.parametrize(
    ("text", "frame"),
    [(text, "icrs") for text in ("l=30.5 b=10", "b = +10, l = 30.5", "GLON=30.5° GLAT=10°", "l=30 30 b=10")]
    + [(text, "galactic") for text in ("30.5 10", "30d30m 10d", "30:30:00 10:00:00")],
)
def test_galactic_angles(text, frame):
    assert found(text, frame).separation(SkyCoord(30.5, 10, unit="deg", frame="galactic")).arcsec < 1e-3


@pytest.mark.parametrize(
    ("name", "l", "b", "words"),
    [
        ("M67", 215.7, 31.9, "M 67 = NGC 2682"),
        ("messier 67", 215.7, 31.9, "open cluster"),
        ("NGC 2516", 273.8, -15.9, "NGC 2516"),
        ("Pleiades", 166.6, -23.5, "M 45"),
        ("LMC", 280.5, -32.9, "Large Magellanic Cloud"),
        ("47 Tuc", 305.9, -44.9, "NGC 104"),
        ("ω Cen", 309.1, 15.0, "NGC 5139"),
    ],
)
def test_names(name, l, b, words):
    assert found(name).separation(SkyCoord(l, b, unit="deg", frame="galactic")).deg < 0.2
    assert words in places.find_place(name).reading


def test_a_gaia_id_holds_its_position():
    source_id = int(healpy.ang2pix(4096, CENTRE.ra.deg, CENTRE.dec.deg, nest=True, lonlat=True)) * 2**35 + 12345
    for text in (f"Gaia DR3 {source_id}", f"gaia edr3 {source_id}", str(source_id)):
        assert found(text).separation(CENTRE).arcmin < 1 and "about 1′" in places.find_place(text).reading
    with pytest.raises(InputError, match="too large"):
        places.find_place("Gaia DR3 " + "9" * 19)


@pytest.mark.parametrize("text", ["Vega", "3C 273", "HD 1234", "Owl", "NGC 9999", 'M1" OR "1"', "%a"])
def test_other_names_are_not_guessed(text):
    with pytest.raises(places.UnknownName):
        places.find_place(text)


@pytest.mark.parametrize("text", ["", "1 2 3", "12h70m 10d", "l=30", "l=30 b=95", "x" * 200])
def test_broken_angles_are_not_taken_for_names(text):
    with pytest.raises(InputError) as raised:
        places.find_place(text)
    assert not isinstance(raised.value, places.UnknownName)


@settings(deadline=None)
@given(st.text("0123456789 .:+-=hmsdlbMNGC°'", max_size=25))
def test_any_text_gives_a_place_or_a_clear_error(text):
    try:
        place = places.find_place(text, "galactic")
    except InputError:
        return
    assert 0 <= place.ra <= 360 and abs(place.dec) <= 90
