"""`rmcx cache`."""

import shutil
from typing import Annotated

import typer

from rmcx.cli import console
from rmcx.cli.options import Jobs
from rmcx.errors import InputError


def _contents() -> str:
    from rmcx.compiling.installations import all_folders, kernel_count, size_of

    return f"{kernel_count():,} compiled kernels, {sum(map(size_of, all_folders())) / 1e6:.1f} MB"


def _clear() -> None:
    from rmcx.compiling.installations import all_folders, preferred_folder

    for folder in all_folders():
        shutil.rmtree(folder, ignore_errors=True)
    if all_folders():
        raise InputError("could not be cleared. See that you may write there.", place=str(preferred_folder()))


def _fill(jobs: int | None) -> None:
    from rmcx.compiling import installations, library
    from rmcx.sampling.forking import can_fork
    from rmcx.sampling.processes import Processes
    from rmcx.sampling.workers import Threads, usable_cores

    try:
        installations.register()
    except OSError as error:
        place = str(installations.preferred_folder())
        raise InputError(f"cannot be filled: {error.strerror}. Set RMCX_CACHE_DIR.", place=place) from None
    installations.remove_unusable()
    names, jobs = library.kernel_names(), jobs or usable_cores()
    workers = Processes(jobs) if jobs > 1 and can_fork() else Threads(1)  # threads would take turns at compiling
    with console.progress_bar("cache", quiet=False) as progress:
        for done, _ in enumerate(workers.results(library.load, None, names), start=1):
            if progress:
                progress(f"{len(names)} kernels", done / len(names))
    if missing := [name for name in names if not installations.holds(name)]:
        place = str(installations.preferred_folder())
        raise InputError(f"could not take {len(missing)} kernels. See that you may write there.", place=place)


def cache(
    fill: Annotated[
        bool, typer.Option("--fill", help="Compile every kernel now, as for an image or a cluster.")
    ] = False,
    clear: Annotated[bool, typer.Option("--clear", help="Remove the compiled kernels, before any --fill.")] = False,
    jobs: Jobs = None,
) -> None:
    """Show where the compiled kernels are kept, and their size. Clearing them keeps the checkpoints there."""
    with console.reporting_errors():
        from rmcx.compiling.installations import preferred_folder

        lines = [str(preferred_folder())]
        if clear:
            lines.append(f"Removed {_contents()}")
            _clear()
        if fill:
            _fill(jobs)
        if fill or not clear:
            lines.append(_contents())
    typer.echo("\n".join(lines))
