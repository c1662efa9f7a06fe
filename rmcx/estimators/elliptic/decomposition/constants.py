"""Bernal and Acebrón's Algorithm 2: each node's constants, by linear regression on pilot runs at many steps h.

Means are fitted with normal errors (90) and variances with gamma errors (91), both with the identity link.
"""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.elliptic.decomposition.assembly import Assembly
from rmcx.estimators.elliptic.gobet_menozzi import Control
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments


@dataclass(frozen=True)
class Constants:
    """Per node: E[φ_h] = value + β h and V[φ_h] = variance + α h. `sensitivity` is V[ψ̄] (1 - ρ²[φ, ψ̄]).

    A fitted β near 0 would give a step that is far too long. So steps are set by `beta_bound`, which adds the fit's
    error to |β|, and are at most `longest_step`. `work` counts the steps that the fit took.
    """

    value: Array
    beta: Array
    beta_bound: Array
    variance: Array
    alpha: Array
    exit_time: Array
    sensitivity: Array
    longest_step: float
    work: float

    def step(self, tolerance: float) -> Array:
        """(29): the step whose bias is half the tolerance."""
        return tolerance / np.maximum(2 * self.beta_bound, tolerance / self.longest_step)


def fit_line(h: Array, y: Array, weights: Values = 1.0) -> tuple[Array, Array]:
    """The intercept and slope of each row of y, by weighted least squares."""
    weights = np.broadcast_to(weights, y.shape)
    h_mean, y_mean = (np.sum(weights * z, axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True) for z in (h, y))
    slope = np.sum(weights * (h - h_mean) * (y - y_mean), axis=1) / np.sum(weights * (h - h_mean) ** 2, axis=1)
    return y_mean[:, 0] - slope * h_mean[:, 0], slope


def fit_gamma_line(h: Array, y: Array) -> tuple[Array, Array]:
    """The same by maximum likelihood for gamma noise: least squares, weighted again and again by the fit's 1/mean²."""
    level = y.mean(axis=1, keepdims=True) + 1e-300
    intercept, slope = fit_line(h, y)
    for _ in range(10):
        intercept, slope = fit_line(h, y, np.maximum((intercept[:, None] + slope[:, None] * h) / level, 0.01) ** -2.0)
    return np.maximum(intercept, 0.1 * level[:, 0]), slope


def _cloud(sampler: Sampler, walks: Walks, steps: Array, samples: int, control: Control) -> Moments:
    """Shape (nodes, steps, columns)."""
    nodes = len(walks.at)
    estimator = walks.at_only(np.arange(nodes).repeat(len(steps)))(np.tile(steps, nodes), control)
    return Moments(sampler.moments("fit", estimator, samples).data.reshape(5, nodes, len(steps), -1))


def _beta(h: Array, score: Moments) -> tuple[Array, Array, Array]:
    """The value at h = 0, β, and its standard error."""
    stderr = np.sqrt(np.sum(((h - h.mean()) * score.stderr) ** 2, axis=1)) / np.sum((h - h.mean()) ** 2)
    return *fit_line(h, score.mean), stderr


def fit_constants(sampler: Sampler, walks: Walks, steps: Array, samples: int, assembly: Assembly | None) -> Constants:
    """From `samples` walks at each of the `steps`.

    The sensitivity needs ψ̄, hence w̄, hence the signs of β. So it takes a second pass, which is made if there is an
    `assembly` to give w̄.
    """
    first, h = _cloud(sampler, walks, steps, samples, None), steps
    score, work, sensitivity = first[:, :, 0], first.mean[:, :, -1], np.full(len(walks.at), np.nan)
    if assembly:
        signs = np.sign(fit_line(h, score.mean)[1])
        second = _cloud(sampler, walks, steps, samples, assembly.gradient_table(signs, homogeneous=True))
        both, phi, psi = (second.variance[:, :, column] for column in range(3))
        covariance, v_phi, v_psi = (
            fit_line(h, (both - phi - psi) / 2)[0],
            *(fit_gamma_line(h, v)[0] for v in (phi, psi)),
        )
        sensitivity = np.maximum(v_psi - covariance**2 / v_phi, 0)
        score = Moments(np.concatenate([score.data, second[:, :, 1].data], axis=2))
        h, work = np.tile(h, 2), np.hstack([work, second.mean[:, :, -1]])
    value, beta, stderr = _beta(h, score)
    variance, alpha = fit_gamma_line(h, score.variance)
    exit_time = np.maximum(fit_line(h, work * h)[0], (work * h).min(axis=1) / 2)
    bound = np.abs(beta) + stderr
    return Constants(value, beta, bound, variance, alpha, exit_time, sensitivity, 2 * h.max(), samples * work.sum())


def sharpened(
    sampler: Sampler, walks: Walks, steps: Array, samples: int, assembly: Assembly, c: Constants
) -> Constants:
    """β again, with the control variate of the fitted values, and bounded well enough to go into an error bar.

    Where β passes through 0 the terms of higher order take over, so no bound is below a third of the typical |β|.
    """
    cloud = _cloud(sampler, walks, steps, samples, assembly.gradient_table(c.value))
    value, beta, stderr = _beta(steps, cloud[:, :, 0])
    bound = np.maximum(np.abs(beta), np.sqrt(np.mean(beta**2)) / 3) + 2 * stderr
    return replace(c, value=value, beta=beta, beta_bound=bound, longest_step=steps.max() / 2)
