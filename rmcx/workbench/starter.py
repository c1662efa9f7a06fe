"""Writes a small working experiment, for the user to change."""

from pathlib import Path

from rmcx.errors import InputError
from rmcx.experiments import registry

_TEMPLATES = Path(__file__).parent / "templates"


def write_starter(name: str) -> list[Path]:
    """NAME.py and NAME.yaml. If either exists, neither is written."""
    script = Path(name if name.endswith(".py") else f"{name}.py")
    paths = [script, registry.own(script).config]
    written: list[Path] = []
    try:
        for path in paths:
            text = (_TEMPLATES / f"starter{path.suffix}.txt").read_text("utf-8").replace("NAME", script.stem)
            with path.open("x", encoding="utf-8") as file:
                written.append(path)
                file.write(text)
    except OSError as error:
        for own in written:
            own.unlink()
        exists = isinstance(error, FileExistsError)
        problem = (
            "exists, and is left as it is. Choose another name." if exists else f"cannot be written: {error.strerror}."
        )
        raise InputError(problem, place=str(path)) from None
    return paths
