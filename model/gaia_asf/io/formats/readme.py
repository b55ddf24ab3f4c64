"""The ReadMe that describes the columns of CDS's data files, which have no header of their own."""

import re
from fnmatch import fnmatchcase
from pathlib import Path

_MOST_CHARACTERS = 1 << 21
# A section is a heading that names the files, and the text up to its third line of dashes. Two such lines enclose the
# labels, and the third follows the list of columns.
_SECTION = re.compile(r"^Byte-by-byte Description of file:(.*)\n(?:(?:(?!-{20}).*\n)*+-{20}.*\n){3}", re.M | re.I)


def layout_of(path: Path) -> str:
    """Return the byte-by-byte description of a file from the ReadMe beside it, or "" if there is none."""
    for readme in filter(Path.is_file, (path.parent / "ReadMe", path.parent / "ReadMe.txt")):
        with readme.open(errors="replace") as stream:
            for section in _SECTION.finditer(stream.read(_MOST_CHARACTERS)):
                if any(fnmatchcase(path.name.removesuffix(".gz"), name) for name in re.split(r"[,\s]+", section[1])):
                    return section[0]
    return ""
