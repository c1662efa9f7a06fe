"""The report on a folder of results, as Markdown for a code host and as one HTML file that needs nothing else."""

import base64
import re
import shlex
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from rmcx.errors import InputError
from rmcx.reporting.claims import Claim, read_claims
from rmcx.reporting.digits import claim_numbers
from rmcx.runs import folders

_MARK = "<!-- Written by rmcx report. -->"
_TEMPLATES = {"README.md": "report.md.jinja", "report.html": "report.html.jinja"}
_MEANINGS = {
    "reproduced": "agrees with the paper, or with the exact value where the paper gives none",
    "corrected": "the paper's value is off; ours agrees with an independent derivation",
    "inconclusive": "too few samples to tell, or parameters outside the claim's scope",
    "failed": "disagrees with the expected value",
}
_LEGEND = (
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

    @property
    def pairs(self) -> list[tuple["Entry", Claim]]:
        return [(self, claim) for claim in self.claims]

    @classmethod
    def read(cls, folder: Path, title: str, summary: str) -> "Entry":
        name = folder.name
        try:
            if "experiment" not in (record := folders.read_record(folder)):
                return cls(name, title, summary, "missing", command=f"rmcx run {name}")
            claims, picture = read_claims(folder), (folder / f"{name}.png").read_bytes()
            config = (folder / "config.yaml").read_text("utf-8", errors="replace")
            files = [file for file in record["files"] if file.endswith((".csv", ".yaml"))]
            flags, command = _flags(folder, record, claims), _command(folder, record)
        except (InputError, OSError, KeyError, TypeError, AttributeError):
            return cls(name, title, summary, "unreadable", command=f"rmcx run {name}")
        return cls(name, title, summary, "", claims, flags, command, files, picture, config)


def _flags(folder: Path, record: dict[str, Any], claims: list[Claim]) -> list[str]:
    flags = {
        "a claim failed": any(claim.verdict == "failed" for claim in claims),
        "smoke run, too small to judge by": record["profile"] == "smoke",
        f"not the paper's values for {', '.join(record['changed'])}": record["changed"],
        "files edited since the run": not folders.is_intact(folder, record),
    }
    return [text for text, applies in flags.items() if applies]


def _command(folder: Path, record: dict[str, Any]) -> str:
    options = ["--profile", "smoke"] * (record["profile"] == "smoke") + ["--seed", str(int(record["seed"]))]
    if record["changed"]:
        options = ["--config", f"{folder.parent.resolve().name}/{folder.name}/config.yaml"]
    return shlex.join(["rmcx", "run", folder.name, *options])


def _as_markdown(value: Any) -> str:
    """Text that stays text, on one line."""
    text = " ".join(str(value).split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$#]|:(?=//)|(?<=www)\.|@)", r"\\\1", text)


def _render(template: str, **context: Any) -> bytes:
    is_html = ".html" in template
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rmcx.reporting"),
        autoescape=is_html,
        finalize=None if is_html else lambda value: value if hasattr(value, "__html__") else _as_markdown(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(numbers=claim_numbers, link=quote, base64=lambda data: base64.b64encode(data).decode())
    return f"{_MARK}\n{environment.get_template(template).render(context)}".encode()


def write_report(out: Path, sources: dict[str, tuple[str, list[Entry]]]) -> list[Path]:
    """`sources` has, by group, its citation and its experiments."""
    entries = [entry for _, own in sources.values() for entry in own]
    if all(entry.problem == "missing" for entry in entries):
        raise InputError("holds no results. Run 'rmcx run all' or one experiment first, or set --out.", place=str(out))
    for path in (out / name for name in _TEMPLATES):
        if path.exists() and not (path.is_file() and _MARK.encode() in path.read_bytes()[:100]):
            raise InputError("is not a report of rmcx's, and would be lost. Move it.", place=str(path))
    claims = [pair for entry in entries for pair in entry.pairs]
    context = {
        "sources": sources,
        "entries": entries,
        "tally": Counter(claim.verdict for _, claim in claims),
        "meanings": _MEANINGS,
        "legend": _LEGEND,
        "notable": {v: [pair for pair in claims if pair[1].verdict == v] for v in ("failed", "corrected")},
        "lacking": {why: [entry for entry in entries if entry.problem == why] for why in ("missing", "unreadable")}
        | {"smoke runs": [entry for entry in entries if any("smoke run" in flag for flag in entry.flags)]},
    }
    return folders.replace_files(out, {name: _render(template, **context) for name, template in _TEMPLATES.items()})
