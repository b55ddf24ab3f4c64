"""Small data files: gap tables, calibrations, summaries, lesson texts, styles."""

from pathlib import Path


def path(*parts: str) -> Path:
    """The location of a file that ships with the package."""
    return Path(__file__).parent.joinpath(*parts)


def script(name: str) -> str:
    """The text of one of the page's scripts or templates."""
    return path("web", name).read_text(encoding="utf-8")
