"""The settings by which a problem's checkpoint is found, as every release has had them."""

from typing import Any

from rmcx.problems.base import Problem

# By kind: the default method of 0.1.0, where that is now auto. A checkpoint keeps each method's samples apart.
FIRST_DEFAULT_METHODS = {"bvp": "coupled", "passage": "recursive"}


def identity(problem: Problem) -> dict[str, Any]:
    settings = problem.settings()
    if settings.get("method") == "auto" and settings["kind"] in FIRST_DEFAULT_METHODS:
        return settings | {"method": FIRST_DEFAULT_METHODS[settings["kind"]]}
    return settings
