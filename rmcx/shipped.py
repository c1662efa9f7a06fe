"""The shipped configs and examples. They lie inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

from rmcx.errors import InputError, suggest

_PACKAGE = Path(__file__).parent
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def examples() -> list[Path]:
    return sorted((CONFIGS / "problems").glob("*.yaml"))


def example_files(name: str) -> list[Path]:
    """An example's problem file, then the data files that it reads."""
    by_name = {path.stem: path for path in examples()}
    if (problem := by_name.get(name.removesuffix(".yaml"))) is None:
        raise InputError(f"unknown example '{name}'. {suggest(name, by_name)}")
    text = problem.read_text("utf-8")
    return [
        problem,
        *(path for path in sorted(problem.parent.iterdir()) if path.suffix != ".yaml" and path.name in text),
    ]


def copy_files(files: list[Path], folder: Path) -> list[Path]:
    """Copy `files` to `folder`, unless that would overwrite something else."""
    try:
        for path in files:
            if (target := folder / path.name).exists() and target.read_bytes() != path.read_bytes():
                raise InputError("exists already. Move it, or choose another --out.", place=str(target))
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            (folder / path.name).write_bytes(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}.", place=str(folder)) from None
    return [folder / path.name for path in files]
