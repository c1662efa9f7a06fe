"""Five samplers are set against the distributions that they should have. A histogram turns samples back into a density,
with a bias if its cells are wide and with noise if they are narrow.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from scipy import special

from rmcx import samplers
from rmcx.arrays import Array, columns
from rmcx.errors import InputError, under
from rmcx.experiments.common import references
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.experiments.common.distributions import chi_square
from rmcx.experiments.common.histograms import Normal, collect, draw_histogram, fits, fits_closely, histogram_table
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope
from rmcx.problems import values
from rmcx.problems.schema import Formula, Model, Positive, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Tables, groups, stack, table, where
from rmcx.sampling.sampler import Sampler

Cdf = Callable[[Array], Array]


class Inversion(Model):
    """A `density` on an `interval`, and the `quantile` function that samples it."""

    interval: Any
    density: Formula
    quantile: Formula

    def ends(self) -> tuple[float, float]:
        with under("interval"):
            return values.interval(Scope(), self.interval)

    def function(self, key: str) -> Function:
        return Scope().function(key, getattr(self, key), "u" if key == "quantile" else "x")

    def draw(self, size: int, rng: Generator) -> Array:
        return samplers.inversion(self.function("quantile"), size, rng)

    def cdf(self) -> Cdf:
        edges = np.linspace(*self.ends(), 200_001)
        masses = np.cumsum(self.function("density")((edges[:-1] + edges[1:]) / 2))
        return lambda x: np.interp(x, edges, np.append(0, masses / masses[-1]))


class Rejection(Inversion):
    """Here `quantile` is that of the `envelope`. A row is a sample, and the proposals per sample of its batch."""

    envelope: Formula

    def draw(self, size: int, rng: Generator) -> Array:
        x, rate = samplers.rejection(self.function("density"), self.function("envelope"), super().draw, size, rng)
        return columns(x, 1 / rate)


class Component(Normal):
    weight: Positive


class Parameters(Settings):
    samples: Repeats
    cells: Repeats
    inversion: Inversion
    rejection: Rejection
    mixture: list[Component]
    reconstruction: Several[Repeats]

    def check(self) -> None:
        for key in ("inversion", "rejection"):
            with under(key):
                getattr(self, key).cdf()
                getattr(self, key).draw(1, np.random.default_rng(0))
        if abs(sum(part.weight for part in self.mixture) - 1) > 1e-9:
            raise InputError("the weights must add up to 1.", ("mixture",))

    def mixture_cdf(self, x: Array) -> Array:
        return np.sum([part.weight * part.cdf(x) for part in self.mixture], axis=0)


def _along_diagonal(size: int, rng: Generator) -> Array:
    """It is uniform as each coordinate is, and takes in all three."""
    return samplers.sphere(size, rng).sum(axis=1) / np.sqrt(3)


def _acceptance(p: Parameters, proposals: Array) -> Claim:
    rate, ends = 1 / proposals.mean(), p.rejection.ends()
    mass, area = (references.integral(p.rejection.function(key), *ends) for key in ("density", "envelope"))
    measured = Measured(rate, rate * np.sqrt((1 - rate) / p.samples), p.samples >= 1000)
    return Statement("acceptance-rate", "The share of proposals that are accepted is 1/A", mass / area).equals(
        measured, mass / area
    )


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    mixed = partial(samplers.mixture, [part.weight for part in p.mixture], [part.draw for part in p.mixture])
    methods: dict[str, tuple[Any, Cdf]] = {
        "inversion": (p.inversion.draw, p.inversion.cdf()),
        "rejection": (p.rejection.draw, p.rejection.cdf()),
        "mixture": (mixed, p.mixture_cdf),
        "box-muller": (samplers.box_muller, special.ndtr),
        "sphere": (samplers.sphere, lambda x: (x + 1) / 2),  # each coordinate is uniform, as Archimedes knew
    }
    rows = {name: collect(sampler, name, draw, p.samples) for name, (draw, _) in methods.items()}
    histograms, claims = [], []
    for name, (_, cdf) in methods.items():
        x = rows[name][:, 0]
        claims.append(fits(f"ks-{name}", name.capitalize(), x, cdf))
        histograms.append(histogram_table(x, cdf, x.min(), x.max(), p.cells, method=name))
    x = rows["mixture"][:, 0]
    ends = min(part.ends()[0] for part in p.mixture), max(part.ends()[1] for part in p.mixture)
    coarse_to_fine = [histogram_table(x, p.mixture_cdf, *ends, cells, cells_in_all=cells) for cells in p.reconstruction]
    finest = coarse_to_fine[-1]
    inside = np.array([finest["density"], finest["exact"]]) * np.ptp(ends) / len(finest["x"])
    seen, expected = np.column_stack([inside, np.maximum(1 - inside.sum(axis=1), 0)])
    statement = Statement("histogram", "The reconstruction has the cell averages: the p-value of Pearson's test")
    claims += [_acceptance(p, rows["rejection"][:, 1]), chi_square(statement, np.round(seen * p.samples), expected)]
    for name, (draw, cdf) in (methods | {"sphere": (_along_diagonal, methods["sphere"][1])}).items():
        claims.append(fits_closely(sampler, f"ks-close-{name}", name.capitalize(), draw, p.samples, cdf))
    at, (sx, sy, sz) = histograms[1]["x"], rows["sphere"][:2000].T
    tables = {
        "histograms": stack(histograms),
        "envelope": table(x=at, envelope=p.rejection.function("envelope")(at)),
        "sphere": table(x=sx, y=sy, z=sz),
        "reconstruction": stack(coarse_to_fine),
    }
    return Outcome(tables, claims)


def plot(tables: Tables) -> Figure:
    figure, axes = style.panels(2, 3, size=(4.2, 3.4))
    titles = {
        "inversion": "Inversion",
        "rejection": "Acceptance-rejection",
        "mixture": "A mixture",
        "box-muller": "Box-Muller",
    }
    for panel, (method, title) in zip(axes, titles.items(), strict=False):
        draw_histogram(panel, where(tables["histograms"], method=method))
        panel.set_title(title)
    axes[1].plot(tables["envelope"]["x"], tables["envelope"]["envelope"], "--", color=style.BLACK, label="envelope")
    place = axes[4].get_subplotspec()
    axes[4].remove()
    globe = figure.add_subplot(place, projection="3d")
    globe.scatter(*tables["sphere"].values(), s=3, linewidths=0)
    globe.set(title="The sphere", box_aspect=(1, 1, 1), xticks=[-1, 0, 1], yticks=[-1, 0, 1], zticks=[-1, 0, 1])
    for (cells, rows), colour in zip(
        groups(tables["reconstruction"], "cells_in_all"), (style.BLUE, style.GREEN, style.ORANGE), strict=False
    ):
        axes[5].step(rows["x"], rows["density"], where="mid", color=colour, linewidth=1, label=f"{cells} cells")
    axes[5].set(xlabel="$x$", ylabel="density", title="Reconstruction: bias against noise")
    for panel in axes[[0, 1, 5]]:
        panel.legend()
    return figure
