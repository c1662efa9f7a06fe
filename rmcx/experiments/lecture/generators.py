"""A good linear congruential generator and a bad one both fill the square with their pairs. But the triples of RANDU
lie on 15 planes.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.experiments.common.base import Outcome, Settings
from rmcx.problems.schema import Count
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, groups, stack, table
from rmcx.samplers import linear_congruential
from rmcx.sampling.sampler import Sampler

_GENERATORS = {"good": (7**5, 2**31 - 1), "RANDU": (65539, 2**31)}  # multiplier and modulus
_NORMAL = np.array([9, -6, 1])  # 65539² = 6 · 65539 - 9 modulo 2³¹


class Parameters(Settings):
    start: Annotated[Count, Field(lt=2**31 - 1)]
    samples: Annotated[Count, Field(ge=3, le=1e7)]


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    sequences, planes = [], {}
    for name, (multiplier, modulus) in _GENERATORS.items():
        x = linear_congruential(p.samples, p.start, multiplier=multiplier, modulus=modulus)
        sequences.append(table(generator=name, x=x, modulus=modulus))
        planes[name] = len(np.unique(np.lib.stride_tricks.sliding_window_view(x, 3) @ _NORMAL))
    enough = p.samples >= 3000  # the outer planes clip corners of the cube, and get few triples
    claims = [
        Statement("check-value", "From the seed 1, the good generator's 10,000th value is 1043618065").within(
            Measured(linear_congruential(10_000, 1)[-1]), 1043618065, 0
        ),
        Statement("planes", "RANDU's triples lie on 15 planes").within(Measured(planes["RANDU"], 0, enough), 15, 0),
        Statement("no-planes", "The good generator's do not: the number of such planes, per triple").at_least(
            Measured(planes["good"] / (p.samples - 2), 0, enough), 0.99
        ),
    ]
    return Outcome({"sequences": stack(sequences)}, claims)


def plot(tables: Tables) -> Figure:
    figure, axes = style.panels(2, 2, size=(4.6, 3.8))
    for (name, rows), pairs, triples, colour in zip(
        groups(tables["sequences"], "generator"), axes[:2], axes[2:], style.PALETTE, strict=False
    ):
        u = np.lib.stride_tricks.sliding_window_view(rows["x"] / rows["modulus"], 3)
        style.cloud(pairs, u[:, 0], u[:, 1], s=2, alpha=0.8, color=colour)
        style.cloud(triples, u @ _NORMAL, u[:, 2], s=2, alpha=0.8, color=colour)
        title = "$a = 7^5$, $m = 2^{31} - 1$" if name == "good" else "RANDU: $a = 65539$, $m = 2^{31}$"
        pairs.set(xlabel=r"$\xi_n$", ylabel=r"$\xi_{n+1}$", title=f"{title}\npairs")
        triples.set(
            xlabel=r"$9\xi_n - 6\xi_{n+1} + \xi_{n+2}$", ylabel=r"$\xi_{n+2}$", title="triples, seen from one side"
        )
        pairs.grid(False)
        triples.grid(False)
    return figure
