"""The key `sampling`, of the kinds whose walks can be sorted."""

from dataclasses import replace
from typing import Annotated

from rmcx.errors import InputError
from rmcx.problems.base import AnyCase
from rmcx.statistics.estimates import Sampling, Target

SamplingKey = Annotated[Sampling, AnyCase] | None
_SORTABLE = ("auto", "wos", "euler")
_MOST_DIMENSIONS = 3  # in more, sorting seldom repays


def check_sampling(sampling: Sampling | None, method: str) -> None:
    if sampling == "sorted" and method not in _SORTABLE:
        raise InputError(f"{method} takes independent walks. Remove this key, or use wos or euler.", ("sampling",))


def with_sampling(target: Target, sampling: Sampling | None, method: str, d: int) -> Target:
    """`method` is the user's. One that is named is a paper's, and keeps its independent walks unless told otherwise."""
    sampling = sampling or ("auto" if method == "auto" else "independent")
    can_choose = method in _SORTABLE and d <= _MOST_DIMENSIONS
    return replace(target, sampling="independent" if sampling == "auto" and not can_choose else sampling)
