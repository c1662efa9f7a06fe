"""Tables for people to read, as Markdown, HTML and LaTeX. Text stays text in each."""

import html
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rmcx.reporting.claims import Claim, tally_text
from rmcx.reporting.digits import claim_numbers
from rmcx.reporting.tables import Table

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "*": "{*}"}
_MATHS = {"<": "<", ">": ">", "|": "|", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "√": r"\surd", "·": r"\cdot", "−": "-"}
_MATHS |= {"×": r"\times", "∞": r"\infty", "≈": r"\approx", "∫": r"\int", "∇": r"\nabla", "∂": r"\partial", "‖": r"\|"}
_AS_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # LaTeX has no commands for these
_SCRIPTS = {"<sub>": "_", "<super>": "^"}
_LONG_TEXT = 40  # characters, from which on a column of LaTeX is a paragraph


@dataclass(frozen=True)
class Exhibit:
    """Floats get so many significant `digits`, unless their heading is among the `own_digits`."""

    caption: str
    columns: Table
    own_digits: Mapping[str, int] = field(default_factory=dict)
    digits: int = 3
    numbers: Sequence[str] = ()  # the headings of text that is aligned as numbers are

    def _cell(self, heading: str, value: Any) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:.{self.own_digits.get(heading, self.digits)}g}"
        return str(value)

    @property
    def rows(self) -> list[tuple[str, ...]]:
        cells = [[self._cell(heading, value) for value in column.tolist()] for heading, column in self.columns.items()]
        return list(zip(*cells, strict=True))

    def shortened(self, most: int) -> "Exhibit":
        rows = max(map(len, self.columns.values()), default=0)
        if rows <= most:
            return self
        columns = {heading: column[:most] for heading, column in self.columns.items()}
        return replace(self, columns=columns, caption=f"{self.caption} The first {most} of {rows:,} rows:")

    @property
    def is_number(self) -> list[bool]:
        return [column.dtype.kind in "iuf" or heading in self.numbers for heading, column in self.columns.items()]


def of_claims(claims: Sequence[Claim]) -> Exhibit:
    numbers = ("paper", "expected", "measured", "stderr")
    rows = [(claim.claim, claim.statement, *claim_numbers(claim), claim.verdict) for claim in claims]
    headings = ("claim", "statement", *numbers, "verdict")
    columns = {heading: np.array([row[k] for row in rows], str) for k, heading in enumerate(headings)}
    return Exhibit(tally_text(claims), columns, numbers=numbers)


def markdown_text(value: Any) -> str:
    """On one line."""
    text = " ".join(str(value).split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$#]|:(?=//)|(?<=www)\.|@)", r"\\\1", text)


def as_markdown(exhibit: Exhibit) -> str:
    header, *rows = (f"| {' | '.join(map(markdown_text, row))} |" for row in (exhibit.columns, *exhibit.rows))
    rule = "|" + "".join("--:|" if is_number else "---|" for is_number in exhibit.is_number)
    return "\n".join([markdown_text(exhibit.caption), "", header, rule, *rows, ""])


def as_html(exhibit: Exhibit) -> str:
    sides = ["right; white-space: nowrap" if is_number else "left" for is_number in exhibit.is_number]

    def row(tag: str, cells: Any, alignments: Sequence[str]) -> str:
        pairs = zip(alignments, map(html.escape, cells), strict=True)
        return "<tr>" + "".join(f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in pairs) + "</tr>"

    header = row("th", exhibit.columns, [side.partition(";")[0] for side in sides])
    body = "\n".join(row("td", cells, sides) for cells in exhibit.rows)
    table = f"<table>\n<thead>{header}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
    return f'<p>{html.escape(exhibit.caption)}</p>\n<div class="exhibit" style="overflow-x: auto">{table}</div>\n'


def _in_maths(character: str) -> str | None:
    kind, *codes = unicodedata.decomposition(character).split() or [""]
    if kind in _SCRIPTS:
        letters = "".join(_in_maths(plain := chr(int(code, 16))) or plain for code in codes)
        return f"{{}}{_SCRIPTS[kind]}{{{letters}}}"
    if character in _AS_LATIN:
        return _AS_LATIN[character]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return "\\" + (name if greek[1] == "SMALL" else name.capitalize())
    return _MATHS.get(character)


def latex_text(text: str) -> str:
    """pdfLaTeX knows neither Greek letters nor raised and lowered ones in text."""
    text = " ".join("".join(each if each.isprintable() else " " for each in text).split())
    pieces = [f"${maths}$" if (maths := _in_maths(each)) else _LATEX.get(each, each) for each in text]
    return re.sub("(\\w)\u0304", r"\\={\1}", "".join(pieces))


def as_latex(exhibit: Exhibit) -> str:
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in (exhibit.columns, *exhibit.rows))
    is_long = [any(len(row[k]) > _LONG_TEXT for row in exhibit.rows) for k in range(len(exhibit.columns))]
    kinds = zip(is_long, exhibit.is_number, strict=True)
    columns = "".join(r"p{0.35\linewidth}" if long else "r" if number else "l" for long, number in kinds)
    lines = [r"\begin{table}", rf"\caption{{{latex_text(exhibit.caption)}}}", rf"\begin{{tabular}}{{{columns}}}"]
    return "\n".join([*lines, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", r"\end{table}", ""])
