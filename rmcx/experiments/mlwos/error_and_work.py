"""What Figures 7 and 8 both are: error against work, for plain walk on spheres and its two multilevel forms."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmcx.experiments.common.base import Outcome
from rmcx.experiments.common.convergence import fit_slope
from rmcx.experiments.mlwos.curves import MODELLED, RUN, Parameters, curves_of
from rmcx.planning.multilevel import Levels, shells_down_to
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Table, Tables, groups, stack, table, where
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments

_LABELS = {
    "plain": "plain walk on spheres",
    "analytic": "multilevel, counts by (22)",
    "measured": "multilevel, measured counts",
}


def _gain(levels: Levels) -> Measured:
    """Variance · work of plain walk on spheres, over (Σ √(V_l w_l))², at the best number of levels."""
    own, alone, w = (
        levels.differences[:, 0],
        Moments(np.stack([m[0, 1].data for m in levels.moments], 1)),
        levels.works[:, 0],
    )
    options = []
    for first in range(len(w)):
        parts = Moments(np.concatenate([alone[first : first + 1].data, own[first + 1 :].data], axis=1))
        terms = np.sqrt(parts.variance * w[first:])
        error = np.linalg.norm(terms * np.sqrt(np.maximum(parts.kurtosis - 1, 0) / parts.count)) * terms.sum()
        options.append(Measured(terms.sum() ** 2, error, bool((parts.count > 25 * parts.kurtosis).all())))
    return options[-1].over(min(options, key=lambda option: option.value))


def compute_with(p: Parameters, sampler: Sampler, gain_range: tuple[float, float]) -> Outcome:
    curves, ratio, finest, exact = curves_of(p, sampler), max(p.ratios), min(p.shells), p.value()
    by_ratio = {
        eta: Levels.warmed_up(
            sampler,
            p.walk(),
            shells_down_to(finest, p.coarsest, eta),
            p.gain_samples if eta == ratio else p.level_samples,
        )
        for eta in p.ratios
    }
    levels = by_ratio[ratio]
    runs = where(curves, method="measured", ratio=ratio, source=RUN)
    order = fit_slope(
        np.log(runs["work"]),
        np.log(runs["rmse"]),
        (2.0 * runs["repeats"]) ** -0.5,
        trusted=p.repeats >= 30,
        weighted=True,
    )
    diagnostics = stack([table(ratio=eta, **found.table()) for eta, found in by_ratio.items()])
    del diagnostics["point"]
    rests_on = ("problem", "at", "ratios", "shells", "coarsest")
    low, high = gain_range
    basis, gain = "By the cost model", _gain(levels)
    if "gain" in runs:
        basis, gain = "As run", Measured(runs["gain"][-1], runs["gain_stderr"][-1], True, p.repeats - 1)
    claims = [
        Statement("value", "The multilevel estimate has the exact value").equals(
            Measured(levels.value[0], levels.stderr[0], p.gain_samples >= 1000), exact, bias=finest
        ),
        Statement("work-order", "With measured counts the RMSE is of order -0.5 in the work", -0.5, rests_on).within(
            order, -0.5, 0.1
        ),
        Statement(
            "gain",
            f"{basis}, η = {ratio:g} saves a factor of {low} to {high} at ε = {finest:g} (paper: up to 2)",
            2,
            rests_on,
        ).within(gain.trusted_if(finest <= 1e-5), (low + high) / 2, (high - low) / 2),
        Statement("consistency", "Giles's consistency check stays within 4 of its standard errors").at_most(
            Measured(diagnostics["consistency"].max(), trusted=p.level_samples >= 1000), 4 / 3
        ),
    ]
    return Outcome({"curves": curves, "levels": diagnostics}, claims)


def _draw_errors(axes: Axes, curve: Table, colour: str, marker: str, label: str) -> None:
    run, model = where(curve, source=RUN), where(curve, source=MODELLED)
    low, high = run["rmse"] - run["stderr"], run["rmse"] + run["stderr"]
    axes.plot(run["work"], run["rmse"], marker + "-", color=colour, linewidth=1, label=label)
    axes.fill_between(run["work"], low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(curve["work"], curve["rmse"], ":", color=colour, linewidth=1)
    axes.plot(model["work"], model["rmse"], marker, color=colour, fillstyle="none")


def plot(tables: Tables) -> Figure:
    """A row of three panels per ratio."""
    by_ratio = list(groups(tables["levels"], "ratio"))
    is_modelled = "model_gain" in tables["curves"]
    figure, axes = style.panels(len(by_ratio), 3, size=(4.3, 3.6), subplot_kw={"xscale": "log"})
    for (ratio, levels), (errors, gains, decay) in zip(by_ratio, axes.reshape(-1, 3), strict=True):
        for (method, label), colour, marker in zip(_LABELS.items(), style.PALETTE, "os^", strict=False):
            curve = where(tables["curves"], method=method, ratio=1 if method == "plain" else ratio)
            _draw_errors(errors, curve, colour, marker, label)
            gain, fill = (curve["model_gain"], "none") if is_modelled else (curve["gain"], "full")
            gains.plot(curve["shell"], gain, marker + ":", color=colour, fillstyle=fill)
        if is_modelled:
            errors.plot([], [], "o:", color=style.GREY, fillstyle="none", label="cost model, not run")
        decay.plot(levels["shell"], style.positive(levels["variance"]), "o-", color=style.PURPLE, label="variance")
        decay.plot(levels["shell"], style.positive(np.abs(levels["mean"])), "s-", color=style.ORANGE, label="|mean|")
        eta = rf"$\eta = {ratio:g}$"
        errors.set(xlabel="work: steps", ylabel=r"RMSE, $\pm 1\sigma$", yscale="log", title=f"Error, {eta}")
        gains.margins(y=0.15)
        gains.set(xlabel=r"finest shell $\varepsilon$", ylabel="work saved, as a factor", ylim=0)
        gains.set_title(f"Gain by the cost model, {eta}" if is_modelled else f"Gain as run, {eta}")
        decay.set(xlabel=r"shell $\varepsilon_\ell$", ylabel="per level", yscale="log", title=f"The levels, {eta}")
    axes[0].legend(fontsize=8)
    axes[2].legend()
    return figure
