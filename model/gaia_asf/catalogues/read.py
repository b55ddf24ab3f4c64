"""`read`: a catalogue file in, an astropy Table out."""

from collections.abc import Mapping
from typing import Any

from astropy.table import Table

from gaia_asf.catalogues.notebook_tables import as_table, with_index_of
from gaia_asf.errors import warn
from gaia_asf.io.reader import ReadOptions
from gaia_asf.io.whole_table import read_whole


def read(stars: Any, release: str | None = None, *, columns: Mapping[str, str] | None = None) -> Table:
    """A catalogue of any supported format, under the archive's column names and in its units.

    Parameters
    ----------
    stars : path, list of paths, astropy Table or pandas DataFrame
        A path may be a folder.
    release : str, optional
        Of the rows, where they do not tell it.
    columns : dict, optional
        Which column gives an archive column, as in ``{"ra": "ra_2"}``; ``""`` for none.

    Returns
    -------
    astropy.table.Table
        Every row and column. One that has text among its numbers is also kept as it was, as in ``ruwe_text``.
        ``meta["release"]`` is None if nothing tells the release.

    Examples
    --------
    >>> import gaia_asf
    >>> stars = gaia_asf.read("stars.csv")
    >>> stars.meta["release"], stars["parallax_error"].unit
    ('dr2', Unit("mas"))
    """
    table, notes = read_whole(as_table(stars), ReadOptions(release, columns or {}, accept="same" if release else "any"))
    warn(*notes)
    return with_index_of(stars, table)
