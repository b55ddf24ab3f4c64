"""Tables in LaTeX: AASTeX's deluxetable, and the plain tabular and longtable."""

import csv
import re
from pathlib import Path

from gaia_asf.errors import InputError
from gaia_asf.io.formats.table import TableFile
from gaia_asf.io.formats.text import TextTable

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"  # braces, nested up to three deep
TABLE_START = re.compile(r"^[^%\n]*?\\(?:begin\{(?:deluxetable|tabular|longtable)\*?\}|startdata)", re.M)
_DELUXETABLE = rf"\\tablehead\s*({_GROUP})(?:(?!\\tablehead).)*?\\startdata(.*?)\\enddata"
_TABULAR = rf"\\begin\{{(?:tabular|longtable)\*?\}}(?:\[\w\])?((?:{_GROUP})+)(.*?)\\end\{{(?:tabular|longtable)"
_MOST_TABLES = 500

# Patterns and their plain text, applied in this order to each cell.
_PLAIN_TEXT = (
    (rf"\\(tablenotemark|tablefootmark|footnote|label|caption|noalign|cline|phantom|cutinhead|sidehead){_GROUP}", ""),
    (r"\\(nodata|[lc]?dots)\b", "..."),
    (r"\\(fd|fdg|farcm|farcs|fh|fm|fs)(?![a-z])\s*", "."),  # AASTeX's decimal points with a unit above them
    (r"\^\{?\\circ\}?|\\(arcdeg|degr)\b", "°"),
    (r"(?<=\d)\$?\s*\\arcmin\b", "′"),
    (r"(?<=\d)\$?\s*\\arcsec\b", "″"),
    (r"\s*\\times\s*10\^", "e"),
    (r"\\pm(?![a-z])", "±"),
    (r"\\(alpha|delta|mu|sigma|arcsec|arcmin|deg)(?![a-z])", r"\1"),
    (r"\\(varpi|pi)(?![a-z])", "parallax"),
    (r"\\[,;: ]|~", " "),
    (r"\\[a-zA-Z]+|[\\${}]", ""),
    (r"\^\s*([hms])(?![a-z])", r"\1"),
    (r"(?<=\d)(\s*[_^]\s*[+-][\d.]+){2}|(?<=\d)\s*\^\s*[a-z*]\s*$", ""),  # unequal errors, or a footnote mark
    (r"^\s*-?([+-])\s*(?=\d)", r"\1"),  # a minus may be typed as an en dash
)


def latex_tables(content: str, name: str, folder: Path) -> list[TableFile]:
    """Return the tables in a LaTeX document. Each is first written to `folder` as tab-separated text."""
    content = re.sub(r"(?<!\\)%.*", "", content)
    bodies = [rf"{head[1:-1]}\\{rows}" for head, rows in re.findall(_DELUXETABLE, content, re.S)]
    bodies += [rows for _, rows in re.findall(_TABULAR, content, re.S)]
    tables: list[TableFile] = []
    for number, body in enumerate([body for body in bodies if "&" in body][:_MOST_TABLES]):
        path = folder / str(number)
        with path.open("w", encoding="utf-8", newline="") as stream:
            rows = map(_cells, re.split(r"\\\\(?:\[[^\]]*\])?", body))
            csv.writer(stream, delimiter="\t").writerows(row for row in rows if len(row) > 1)
        tables.append(TextTable(path, name))
    if not tables:
        raise InputError(f"{name} holds no whole LaTeX table: a deluxetable needs \\tablehead and \\enddata.")
    return tables


def _cells(row: str) -> list[str]:
    """Split a row into cells of plain text. A cell that spans columns is followed by empty ones."""
    row = re.sub(rf"\\multicolumn\{{(\d\d?)\}}{_GROUP}({_GROUP})", lambda span: span[2] + "&" * (int(span[1]) - 1), row)
    cells = re.split(r"(?<!\\)&", row)
    for pattern, plain in _PLAIN_TEXT:
        cells = [re.sub(pattern, plain, cell) for cell in cells]
    return [" ".join(cell.split()) for cell in cells]
