"""Figure 12 stitches whole Brownian paths from scaled paths of a pool. A path is stored as one index and one scale per
piece.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.arrays import Array, columns
from rmcx.errors import InputError
from rmcx.estimators.passage.recursive_passage import from_pool, stitch, triangle_samples
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.thesis.passages import InConvexRegion, barrier_table, draw_barrier, split_paths
from rmcx.problems.schema import Count, Positive, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Tables, groups, stack, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments


class Parameters(InConvexRegion):
    pool: Count
    dt: Positive
    accuracy: Positive
    factor: Annotated[Positive, Field(le=1)]
    paths: Count
    samples: Repeats


def _variation(pool: list[Array]) -> Claim:
    times = np.array([path[-1, 0] for path in pool])
    excess = np.array([np.sum(np.diff(path[:, 1]) ** 2) for path in pool]) - times
    ratio = Measured.mean(Moments.of(columns(1 + excess / times.mean()))[0, 0])
    return Statement("quadratic-variation", "The pool is Brownian: its squared steps over its time").equals(ratio, 1)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    region = p.region()
    pool = split_paths(sampler.collect("pool", triangle_samples(p.dt, trace=True), p.pool), 2)
    estimator = from_pool(region, p.start, p.accuracy, np.array([path[-1] for path in pool]), p.factor, trace=True)
    rows = sampler.collect("paths", estimator, max(p.paths, p.samples))
    if not len(rows):
        raise InputError("is so coarse that a path ends where it starts. Make it smaller.", ("accuracy",))
    stored, shown, jumps, gaps, points = split_paths(rows, 0), [], [], [], 0
    for number, path in enumerate(stored):
        pieces = stitch(pool, p.start, path[:, 1], path[:, 2])
        # Each piece must start where the sampler, which knew only the exits, had got to; and the last must end there.
        joints = np.array([*(piece[0] for piece in pieces), pieces[-1][-1]])
        jumps.append(np.abs(joints - [(0, p.start), *path[:, 3:]]).max())
        t, x = joints[-1]
        gaps.append(min(np.abs(region.barriers(min(t, region.horizon)) - x).min(), np.sqrt(abs(region.horizon - t))))
        points += sum(len(piece) - 1 for piece in pieces)
        if number < p.paths:
            shown += [table(path=number, piece=i, t=piece[:, 0], x=piece[:, 1]) for i, piece in enumerate(pieces)]
    gap = Measured.mean(Moments.of(columns(gaps))[0, 0])
    memory = Measured((len(rows) + sum(map(len, pool))) / points)
    claims = [
        Statement("continuous", "The largest jump at a stitch is rounding").at_most(Measured(max(jumps)), 1e-12),
        Statement(
            "ends-at-barrier",
            "On average a path ends within the accuracy of the barrier",
            None,
            ("dt", "factor", "accuracy", "problem"),
        ).at_most(gap, p.accuracy),
        Statement(
            "memory",
            "As (index, scale), with the pool, the paths take this share of their full size",
            None,
            ("pool", "samples"),
        ).at_most(memory, 1),
        _variation(pool),
    ]
    return Outcome({"paths": stack(shown), "barrier": barrier_table(region)}, claims)


def plot(tables: Tables) -> Figure:
    figure, (axes,) = style.panels()
    data = tables["paths"]
    for (_, path), colour in zip(groups(data, "path"), style.colours(), strict=False):
        axes.plot(path["t"], path["x"], linewidth=0.9, color=colour)
    draw_barrier(axes, tables["barrier"])
    last = np.append(np.diff(data["path"]) != 0, True)
    stitches = np.append(np.diff(data["piece"]) > 0, False)
    axes.plot(
        data["t"][stitches], data["x"][stitches], "o", color=style.GREY, markersize=3, fillstyle="none", label="stitch"
    )
    axes.plot(data["t"][last], data["x"][last], "o", color=style.BLACK, markersize=6, label="first passage")
    axes.legend(loc="upper right")
    return figure
