"""Reads a checkpoint of format 1, which has no plans.

It holds each request's samples under a hash of the task, of how often that task had been asked for, and of the points,
costs and counts. So a request can be recognised, but not read off. `planner` therefore makes the plan again, from the
stored pilot runs, and this module hands out the samples of each request that it recognises.

Its `edition` names the rules by which that release chose: 1 for 0.1.0, and 4 for 0.3.0 and 0.4.0.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.sampling.checkpoint_files import About
from rmcx.sampling.checkpoints import Stored
from rmcx.sampling.requests import Request, digest_of
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator

_MOST_SKIPPED = 16  # uses of a task that today's planner may have done without
_OF_RUNS = ("samples", "more samples")  # in a plan, these tasks get only what the planner has set aside for them
_RENAMED = {"walk length": "trial"}  # tasks, by today's names
_CHEAP_NODES = 4  # from this edition on, the cost of a walk from a node was understated, down to these limits:
_NOMINAL_COST, _MOST_STRETCH = 1e4, 4


class Match(NamedTuple):
    """The entry for that `use` of a task."""

    use: int
    digest: str


class Format1:
    """`planner_for(self, method, sampler)` gives the planner that knows these editions."""

    def __init__(
        self, planner_for: Any, files: Sequence[tuple[Path, About]], read: Callable[[Path, str], Array | None]
    ) -> None:
        self.edition = min(about.get("edition", 1) for _, about in files)
        self.variants: Sequence[str] = ("",)  # what may follow a task's name, where an earlier result was wrong
        self._read, self._planner_for = read, planner_for
        self._unused: dict[str, tuple[int, Path]] = {}
        for path, about in files:
            for digest, done in about["done"].items():
                self._unused[digest] = max(self._unused.get(digest, (0, path)), (done, path))
        self._uses: Counter[str] = Counter()
        self._set_aside: deque[Moments | None] = deque()

    @property
    def has_unused(self) -> bool:
        return bool(self._unused)

    def planner(self, method: Any, sampler: Any) -> Any:
        self._set_aside.clear()
        return self._planner_for(self, method, sampler)

    def _as_then(self, task: str, estimator: Estimator) -> Estimator:
        if not (task.startswith("nodes to ") and self.edition >= _CHEAP_NODES):
            return estimator
        return replace(estimator, nanoseconds=np.clip(_NOMINAL_COST, estimator.cost / _MOST_STRETCH, estimator.cost))

    def _matches(self, task: str, estimator: Estimator, counts: Values, uses: Sequence[int]) -> Iterator[Match]:
        estimator, counts = self._as_then(task, estimator), np.broadcast_to(counts, len(estimator.at)).astype(np.int64)
        for use in uses if self._unused else ():
            digests = (
                digest_of(f"{_RENAMED.get(task, task)} {use}{variant}", estimator, counts) for variant in self.variants
            )
            yield from (Match(use, digest) for digest in digests if digest in self._unused)

    def find(self, task: str, estimator: Estimator, counts: Values, *, skipped: int = _MOST_SKIPPED) -> Match | None:
        """Among the next uses of that task."""
        first = self._uses[task] + 1
        return next(self._matches(task, estimator, counts, range(first, first + 1 + skipped)), None)

    def _take(self, task: str, match: Match) -> Stored | None:
        self._uses[task], (done, path) = match.use, self._unused.pop(match.digest)
        array = self._read(path, match.digest)
        return None if array is None else Stored(done, array)

    def moments(self, task: str, estimator: Estimator, counts: Values) -> Moments | None:
        """What there is of that request. It is handed out once."""
        match = self.find(task, estimator, counts)
        stored = match and self._take(task, match)
        return Moments(stored.array) if stored else None

    def set_aside(self, moments: Moments | None) -> None:
        """For the next request of the task "samples" in the plan that is being made."""
        self._set_aside.append(moments)

    def _match_of(self, request: Request) -> Match | None:
        if request.is_planned:
            return self.find(request.task, request.estimator, request.counts)
        return next(self._matches(request.task, request.estimator, request.counts, [request.use]), None)

    def has_begun(self, request: Request) -> bool:
        return bool(self._match_of(request))

    def restore(self, request: Request) -> Stored | None:
        """Only an experiment's own request is still cut into the same chunks, with the same streams."""
        if request.is_planned and request.task in _OF_RUNS:
            moments = self._set_aside.popleft() if self._set_aside and request.task == _OF_RUNS[0] else None
            return Stored(None, moments.data) if moments else None
        match = self._match_of(request)
        stored = match and self._take(request.task, match)
        return stored._replace(parts=None) if match and stored and match.digest != request.digest else stored or None
