"""The options that `run` and `solve` share."""

from pathlib import Path
from typing import Annotated

import typer

Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="Seed of the random streams; overrides the file's.")]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, max=4096, metavar="N", help="Threads; never changes the results.", show_default="usable cores"),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override one value; repeatable. Nested keys are joined by dots."),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="No progress bar and no notes; warnings and errors remain.")]
ResultsFolder = Annotated[Path, typer.Option(metavar="DIR", help="Results are in DIR/ID/.")]
