"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class ListFormat(StrEnum):
    table = "table"
    json = "json"


class Profile(StrEnum):
    paper = "paper"
    smoke = "smoke"
    full = "full"


ProfileOption = Annotated[
    Profile | None,
    typer.Option(help="The usual sizes, small ones, or the full ones.", show_default="paper"),
]
TableOrJson = Annotated[ListFormat, typer.Option(help="For people or for scripts.")]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="Seed of the random streams; overrides the file's.")]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1, max=4096, metavar="N", help="Cores to use; never changes the results.", show_default="usable cores"
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override one value; repeatable. Nested keys are joined by dots."),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="No progress bar and no notes; warnings and errors remain.")]
ResultsFolder = Annotated[Path, typer.Option(metavar="DIR", help="Results are in DIR/ID/.")]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS|local",
        help="Sample on a Dask cluster: tcp://host:port, or 'local' to start --jobs processes. Same results.",
    ),
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on from where the same command was stopped, with the same results.")
]
