"""HTML for the `Html` component. Every function here escapes the text that it is given."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np

from gaia_asf.maps import COMPONENTS, COVARIANCE_NAMES, ELEMENTS, QUANTITIES, SYMBOLS


def number(value: float, digits: int = 3) -> str:
    if not np.isfinite(value):
        return "–"
    plain = value == 0 or 1e-4 <= abs(value) < 1e6
    text = f"{value:.{max(digits - 1 - int(np.floor(np.log10(abs(value) or 1))), 0)}f}" if plain else f"{value:.1e}"
    return text.replace("-", "−")


def paragraph(text: str, classes: str = "", badge: str = "") -> str:
    label = f'<span class="badge {escape(badge.split()[0].lower())}">{escape(badge)}</span> ' if badge else ""
    return f'<p class="{classes}">{label}{escape(text)}</p>' if text else ""


def heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def button(
    label: str, pick: str, pressed: bool | None = None, classes: str = "", title: str = "", disabled: bool = False
) -> str:
    extra = "" if pressed is None else f' aria-pressed="{str(pressed).lower()}"'
    extra += f' title="{escape(title)}" aria-label="{escape(title)}"' * bool(title) + " disabled" * disabled
    return f'<button type="button" class="{classes}" data-pick="{escape(pick)}"{extra}>{escape(label)}</button>'


def buttons(*items: str) -> str:
    return f'<div class="buttons">{"".join(items)}</div>'


def copy_button(label: str, text: str = "") -> str:
    """With no text, it copies the page's address."""
    return f'<button type="button" data-copy="{escape(text)}">{escape(label)}</button>'


def code(text: str) -> str:
    return f'<pre class="scroll" tabindex="0" style="--scroll: 165px">{escape(text)}</pre>{copy_button("Copy", text)}'


def choices(options: Mapping[str, str], chosen: str, tag: str = "div", classes: str = "tabs") -> str:
    items = "".join(button(label, key, key == chosen) for key, label in options.items())
    return f'<{tag} class="{classes}">{items}</{tag}>'


def readouts(values: Mapping[str, str]) -> str:
    items = "".join(f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in values.items())
    return f'<dl class="readouts">{items}</dl>'


def picker(chosen: str, raw: bool = False) -> str:
    """The lower triangle of the matrix, as buttons."""
    cells = ["<span></span>", *(f"<span>{symbol}</span>" for symbol in SYMBOLS)]
    for row, symbol in enumerate(SYMBOLS):
        cells.append(f"<span>{symbol}</span>")
        for column in range(row + 1):
            name = COMPONENTS[ELEMENTS.index((column, row))]
            diagonal, title = row == column, QUANTITIES[COVARIANCE_NAMES[name] if raw else name].label
            cells.append(
                button((("r", "cov"), ("σ", "σ²"))[diagonal][raw], name, name == chosen, "diagonal" * diagonal, title)
            )
        cells += ["<span></span>"] * (4 - row)
    return f'<div class="picker" role="group" aria-label="Matrix component">{"".join(cells)}</div>'


def matrix(values: np.ndarray) -> str:
    head = "".join(f"<th>{symbol}</th>" for symbol in SYMBOLS)
    rows = (
        f"<tr><th>{symbol}</th>"
        + "".join(f'<td class="{"diagonal" * (i == j)}">{number(x)}</td>' for j, x in enumerate(row))
        + "</tr>"
        for i, (symbol, row) in enumerate(zip(SYMBOLS, values, strict=True))
    )
    return f'<table class="matrix"><thead><tr><td></td>{head}</tr></thead><tbody>{"".join(rows)}</tbody></table>'


def figures(
    columns: Sequence[str], rows: Iterable[Sequence[str]], bold: int, words: Sequence[int] = (0,), classes: str = ""
) -> str:
    """A short table with one column that stands out. `words` are the columns of text."""

    def cells(tag: str, texts: Sequence[str]) -> str:
        kinds = ("words" * (at in words) + "diagonal" * (at == bold) for at in range(len(texts)))
        return "".join(f'<{tag} class="{kind}">{escape(text)}</{tag}>' for kind, text in zip(kinds, texts, strict=True))

    body = "".join(f"<tr>{cells('td', row)}</tr>" for row in rows)
    head = f"<thead><tr>{cells('th', columns)}</tr></thead>"
    return f'<table class="matrix {classes}" style="font-size: 13px">{head}<tbody>{body}</tbody></table>'


def table(
    columns: Sequence[str],
    rows: Iterable[Sequence[str]],
    words: Sequence[int] = (),
    classes: Sequence[str] = (),
    picks: Sequence[str] = (),
    sorted_by: tuple[int, bool] | None = None,
    height: int = 215,
) -> str:
    """`words` are the columns of text. `picks` makes rows clickable, and `sorted_by` (column, falling) headings."""

    def cell(tag: str, place: int, content: str) -> str:
        return f'<{tag} class="words">{content}</{tag}>' if place in words else f"<{tag}>{content}</{tag}>"

    def title(place: int, text: str) -> str:
        if sorted_by is None:
            return escape(text)
        return button(text + (" ▲", " ▼")[sorted_by[1]] * (place == sorted_by[0]), f"sort:{place}")

    body = []
    for index, row in enumerate(rows):
        texts = [escape(text) for text in row]
        attributes = f' class="{classes[index]}"' if classes else ""
        if picks:
            texts[0] = f'<button type="button">{texts[0]}</button>'
            attributes += f' data-pick="{escape(picks[index])}"'
        body.append(f"<tr{attributes}>{''.join(cell('td', *item) for item in enumerate(texts))}</tr>")
    head = "".join(cell("th", place, title(place, text)) for place, text in enumerate(columns))
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(body)}</tbody></table>"
    return f'<div class="scroll" tabindex="0" style="--scroll: {height}px">{whole}</div>'
