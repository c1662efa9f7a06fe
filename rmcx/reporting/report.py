"""The report on a folder of results, as Markdown for a code host and as one HTML file that needs nothing else."""

import base64
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

import jinja2

from rmcx.reporting.claims import Claim, tallies, tally_text
from rmcx.reporting.digits import claim_numbers
from rmcx.reporting.exhibits import Exhibit, as_html, as_markdown, markdown_text

_MARK = "<!-- Written by rmcx report. -->"
BELOW_FULL = "below the full size"
_TEMPLATES = {"README.md": "report.md.jinja", "report.html": "report.html.jinja"}
_MEANINGS = {
    "reproduced": "agrees with the paper, or with the exact value where the paper gives none",
    "corrected": "the paper's value is off; ours agrees with an independent derivation",
    "inconclusive": "too few samples to tell, or parameters outside the claim's scope",
    "failed": "disagrees with the expected value",
}
_LEGEND = (
    "A source's claim has that source's number under Paper, and the others are our own checks. "
    "Errors are one standard error, and means are tested at four. Where a claim states a bound, the expected value is "
    "that bound. A p-value must exceed its expected value, which is the level of four standard errors."
)


@dataclass(frozen=True)
class Entry:
    """What is stored of one experiment. `problem` says why there is nothing to show."""

    id: str
    title: str
    summary: str
    problem: str = ""
    claims: list[Claim] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    command: str = ""
    files: list[str] = field(default_factory=list)
    picture: bytes = b""
    config: str = ""
    exhibit: Exhibit | None = None

    @property
    def pairs(self) -> list[tuple["Entry", Claim]]:
        return [(self, claim) for claim in self.claims]


Sources = dict[str, tuple[str, list[Entry]]]  # by group: its citation and its experiments


def _render(template: str, **context: Any) -> bytes:
    is_html = ".html" in template
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rmcx.reporting"),
        autoescape=is_html,
        finalize=None if is_html else lambda value: value if hasattr(value, "__html__") else markdown_text(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(numbers=claim_numbers, link=quote, base64=lambda data: base64.b64encode(data).decode())
    environment.filters.update(table=as_html if is_html else as_markdown, tally=tally_text)
    return f"{_MARK}\n{environment.get_template(template).render(context)}".encode()


def is_report(content: bytes) -> bool:
    return _MARK.encode() in content[:100]


def _flagged(entries: list[Entry], words: str) -> list[Entry]:
    return [entry for entry in entries if any(flag.startswith(words) for flag in entry.flags)]


def report_files(sources: Sources) -> dict[str, bytes]:
    entries = [entry for _, own in sources.values() for entry in own]
    claims = [pair for entry in entries for pair in entry.pairs]
    context = {
        "sources": sources,
        "entries": entries,
        "tallies": list(tallies(claim for _, claim in claims).values()),
        "meanings": _MEANINGS,
        "legend": _LEGEND,
        "notable": {v: [pair for pair in claims if pair[1].verdict == v] for v in ("failed", "corrected")},
        "lacking": {why: [entry for entry in entries if entry.problem == why] for why in ("missing", "unreadable")}
        | {"smoke runs": _flagged(entries, "smoke run"), BELOW_FULL: _flagged(entries, BELOW_FULL)},
    }
    return {name: _render(template, **context) for name, template in _TEMPLATES.items()}
