"""Opens result folders. It reads only their JSON, CSV and YAML, and never runs code from them."""

from pathlib import Path

from rmcx.errors import InputError, suggest
from rmcx.experiments import registry
from rmcx.experiments.runner import exhibit_of
from rmcx.experiments.sizes import size_of
from rmcx.reporting.exhibits import Exhibit
from rmcx.reporting.report import Entry, Sources
from rmcx.runs import folders
from rmcx.runs.reports import read_entry

_OWN_HEADING = "Your own experiments"


def result_folders(root: Path, *kinds: str) -> dict[str, Path]:
    """Those directly below `root` that hold one of these kinds of results, by name."""
    try:
        children = sorted(path for path in root.iterdir() if path.is_dir() and not path.name.startswith("."))
    except OSError:
        return {}
    return {path.name: path for path in children if set(kinds) & folders.read_record(path).keys()}


def experiment_folders(name: str, out: Path) -> list[Path]:
    """The stored ones of an id, an alias or a group; or of the user's own experiment, with or without its suffix."""
    stem = Path(name).stem if name.endswith(".py") else name
    is_shipped = registry.shipped(stem) or stem in (*registry.GROUPS, "all")
    wanted = [out / experiment.id for experiment in registry.select(stem)] if is_shipped else [out / stem]
    if found := [folder for folder in wanted if "experiment" in folders.read_record(folder)]:
        return found
    if is_shipped or name.endswith(".py"):
        raise InputError(f"holds no results of {stem}. Run 'rmcx run {name}' first, or set --out.", place=str(out))
    if folders.read_record(out / stem):
        raise InputError("holds no experiment. Its CSV files have the results.", place=str(out / stem))
    known = [*result_folders(out, "experiment"), *(experiment.id for experiment in registry.EXPERIMENTS)]
    raise InputError(f"unknown experiment '{name}'. " + suggest(name, known, "See 'rmcx list', or set --out."))


def exhibit_in(folder: Path) -> Exhibit | None:
    if not registry.has_exhibit(folder.name):
        return None
    try:
        return exhibit_of(folder.name, folders.read_tables(folder, folders.read_record(folder)))
    except (KeyError, IndexError, TypeError):
        raise InputError("its CSV files are not as rmcx wrote them. Repeat the run.", place=str(folder)) from None


def report_sources(out: Path) -> Sources:
    def entry(each: registry.Experiment) -> Entry:
        return read_entry(out / each.id, each.title, each.summary, exhibit_in, size_of(each.id).smaller_by)

    sources = {group: (citation, [*map(entry, registry.select(group))]) for group, citation in registry.GROUPS.items()}
    own = []
    for folder in sorted(
        path for path in out.glob("*/") if not (registry.shipped(path.name) or path.name.startswith("."))
    ):
        try:
            record = folders.read_record(folder)
        except InputError:  # a newer release wrote it
            continue
        if "script" in record:
            own.append(read_entry(folder, Path(str(record["script"])).name, str(record.get("summary", "")), exhibit_in))
    return sources | ({registry.OWN: (_OWN_HEADING, own)} if own else {})
