"""Reads stored experiments for the report, and writes the report beside them."""

import shlex
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rmcx.errors import InputError
from rmcx.reporting.claims import Claim, read_claims
from rmcx.reporting.exhibits import Exhibit
from rmcx.reporting.report import BELOW_FULL, Entry, Sources, is_report, report_files
from rmcx.runs import folders


def read_entry(
    folder: Path, title: str, summary: str, exhibit_in: Callable[[Path], Exhibit | None], smaller_by: Sequence[str] = ()
) -> Entry:
    """`smaller_by` is what the experiment's default has in place of the full size."""
    name = folder.name
    try:
        if "experiment" not in (record := folders.read_record(folder)):
            return Entry(name, title, summary, "missing", command=f"rmcx run {name}")
        claims, picture = read_claims(folder), (folder / f"{name}.png").read_bytes()
        config = (folder / "config.yaml").read_text("utf-8", errors="replace")
        files = [file for file in record["files"] if file.endswith((".csv", ".yaml"))]
        flags, command = _flags(folder, record, claims, smaller_by), _command(folder, record)
        exhibit = exhibit_in(folder)
    except (InputError, OSError, KeyError, TypeError, AttributeError):
        return Entry(name, title, summary, "unreadable", command=f"rmcx run {name}")
    return Entry(name, title, summary, "", claims, flags, command, files, picture, config, exhibit)


def _flags(folder: Path, record: dict[str, Any], claims: list[Claim], smaller_by: Sequence[str]) -> list[str]:
    below_full = f"{BELOW_FULL}, by {' and '.join(smaller_by)}; the option --full runs that"
    flags = {
        "a claim failed": any(claim.verdict == "failed" for claim in claims),
        "smoke run, too small to judge by": record["profile"] == "smoke",
        below_full: smaller_by and record["profile"] == "paper",
        f"not the paper's values for {', '.join(record['changed'])}": record["changed"],
        "files edited since the run": not folders.is_intact(folder, record),
    }
    return [text for text, applies in flags.items() if applies]


def _command(folder: Path, record: dict[str, Any]) -> str:
    options = ["--seed", str(int(record["seed"]))]
    if record["profile"] == "smoke":
        options = ["--profile", "smoke", *options]
    if record["profile"] == "full":
        options = ["--full", *options]
    if record["changed"] or "script" in record:
        options = ["--config", f"{folder.parent.resolve().name}/{folder.name}/config.yaml"]
    return shlex.join(["rmcx", "run", str(record.get("script", folder.name)), *options])


def write_report(out: Path, sources: Sources) -> list[Path]:
    if all(entry.problem == "missing" for _, entries in sources.values() for entry in entries):
        raise InputError("holds no results. Run 'rmcx run all' or one experiment first, or set --out.", place=str(out))
    files = report_files(sources)
    for path in (out / name for name in files):
        if path.exists() and not (path.is_file() and is_report(path.read_bytes())):
            raise InputError("is not a report of rmcx's, and would be lost. Move it.", place=str(path))
    return folders.replace_files(out, files)
