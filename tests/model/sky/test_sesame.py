"""Telling an outage of Sesame from a name that it does not know, against a mock on loopback only."""

import pytest

from gaia_asf.errors import InputError
from gaia_asf.sky import sesame
from support.mock_sesame import mock_sesame


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("<html><style>\n#main {}</style><h1>Down for maintenance</h1>Page not found</html>", "try again later"),
        ("", "try again later"),
        ("# Vgea\t#Q1\n", "try again later"),
        ("# Vgea\t#Q1\n#!Simbad: Connection refused\n#! *** Nothing found ***\n", "try again later"),
        ("# Vgea\t#Q1\n%J 400.0 +12.0\n", "try again later"),
        ("# Vgea\t#Q1\n#! *** Nothing found *** \n#====Done====\n", "check the spelling"),
        ("# Vgea\t#Q1\n#!SIMBAD: No known catalog could be found\n", "check the spelling"),
        ("# Vgea\t#Q1\n#=S=Simbad: 1\n%C.0 gD\n", "knows no position"),
    ],
)
def test_the_name_is_blamed_only_if_sesame_says_so(monkeypatch, page, words):
    with mock_sesame(page) as (url, _):
        monkeypatch.setenv("GAIA_ASF_SESAME", url)
        with pytest.raises(InputError, match=words):
            sesame.resolve("Vgea")
