"""Small helpers for the sentences of the page and the commands."""


def quoted(value: object, limit: int = 60) -> str:
    """A user's text in quotation marks, on one line and cut to `limit` characters."""
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "…")


def counted(count: float, noun: str) -> str:
    """A number and its noun, as in "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
