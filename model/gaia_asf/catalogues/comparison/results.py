"""The table of bad scans that `diagnose` returns."""

import numpy as np
from astropy.table import Table

from gaia_asf._support import stamped_files
from gaia_asf.catalogues.comparison.wording import date
from gaia_asf.fitting.timeline import Timeline
from gaia_asf.releases import Release

_FINDING_TYPES = dict.fromkeys(("start", "end", "weight", "weight_error", "g_min", "g_max", "significance"), float)


def findings_table(timeline: Timeline, release: Release) -> Table:
    """An open end of a range of magnitudes is infinite."""
    rows = [
        finding.as_json() | {key: getattr(finding.interval, key) for key in ("g_min", "g_max")}
        for finding in timeline.findings
    ]
    columns = {name: np.array([row[name] for row in rows], kind) for name, kind in _FINDING_TYPES.items()}
    words = {"date": [date(row["start"]) for row in rows], "match": [row["match"] for row in rows]}
    width = float(timeline.edges_obmt[1] - timeline.edges_obmt[0])
    meta = stamped_files.stamp("diagnosis", release=release.name, sources=timeline.sources, bin_revolutions=width)
    return Table(columns | {name: np.array(texts, str) for name, texts in words.items()}, meta=meta)
