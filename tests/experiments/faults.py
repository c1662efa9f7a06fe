"""Faults of 5% or less, each a change to one line of an estimator, and the claims that must fail with it.

The faults of one round are made together, since each changed copy of the package compiles anew. No experiment of a
round rests on two of them.
"""

from typing import NamedTuple


class Fault(NamedTuple):
    file: str
    line: str
    faulty: str
    claims: dict[str, str]  # by experiment


def scaled(file, before, term, after, factor=1.05, **claims):
    """`term` is multiplied, where it stands between the other two. In an experiment's id, _ stands for -."""
    by_id = {name.replace("_", "-"): claim for name, claim in claims.items()}
    return Fault(file, before + term + after, f"{before}{factor} * ({term}){after}", by_id)


def estimator(file, *arguments, **claims):
    return scaled(f"estimators/{file}.py", *arguments, **claims)


ITERPDD = dict.fromkeys(
    ["iterpdd_fig1", "iterpdd_fig3", "iterpdd_fig4", "iterpdd_table2", "iterpdd_table3"], "nodal-mean"
)
ROUNDS = [
    [
        estimator("integrals/trapezoid", "/ n * ", "correction", ", calls)", 0.95, fig1="mean"),
        estimator("odes/poisson", "add_scaled(y, ", "step", ", dy)", fig2="mean", fig3="mean", poisson_forms="forward"),
        estimator(
            "integral_equations/fredholm",
            "weight = ",
            "l",
            " * (b - a)",
            fig4="mean",
            fig5="mean",
            fig6="second-moment",
        ),
        estimator(
            "integral_equations/coupled_splitting",
            "X[:, inner] += ",
            "self._integrals(T[:, inner], S, integrand)",
            "",
            fig7="mean",
        ),
        estimator("odes/rrmc", "D[i]) + ", "h", " * (dY[i]", fig8="mean", rrmc_order="mean"),
        estimator("odes/volterra", "system.y0 + (", "weight / self.branches", ")", recursion="mean-roulette"),
        estimator("odes/products", "(tau, 1) * ", "slope", "", nonlinear="square"),
        estimator("heat/heat_paths", "out[path, 0] += ", "weight", " * collected[i]", heat="source-blocks"),
        estimator(
            "passage/euler_passage",
            "root=np.sqrt(",
            "dt",
            ")",
            fig10="martingale",
            fig11="martingale",
            fig12="quadratic-variation",
        ),
        estimator(
            "elliptic/walk_on_spheres",
            "walkers.samples(",
            "self._scores(walkers.ended)",
            ", walkers",
            mlwos_fig6="value",
            mlwos_fig7="value",
            mlwos_fig8="value",
            lecture_laplace="value",
            classics_capacitance="cube",
        ),
        estimator("elliptic/reflecting/walls", "LOSS, i] += ", "weight", " * transfer", classics_nafems_t4="value"),
        estimator("parabolic/heat_balls", "max(left[w] - ", "time[w]", ", 0.0)", classics_nafems_t3="value"),
        estimator("elliptic/gobet_menozzi", "h * weight[w] * ", "f[w]", "", **ITERPDD),
        estimator(
            "elliptic/decomposition/schedule",
            "return ",
            "-special.ndtri(-np.expm1(np.log(probability) / s))",
            "",
            iterpdd_fig2="quantile",
            iterpdd_table1="bound-mean",
        ),
        estimator(
            "integrals/integration",
            "return columns(",
            "integral(rng.random((len(at), integral.dimension)))",
            ", 1)",
            lecture_pi="order",
            lecture_variance="plain-mean",
            primer_table1="monte-carlo",
        ),
        estimator(
            "transport/particles",
            "np.sqrt(2 * ",
            "problem.diffusion",
            " * t)",
            lecture_heat="walk-moments",
            lecture_convection="moments",
        ),
        estimator(
            "transport/relaxation",
            "return (1 + ",
            "V[: len(V) if valid.all() else np.argmin(valid)]",
            " /",
            lecture_burgers="displacement",
        ),
        estimator(
            "elliptic/lattice_walk",
            "out[i, 1] = ",
            "values[x, y]",
            ", steps",
            primer_fig7="unbiased",
            primer_table2="rmse-1000",
        ),
        scaled(
            "samplers.py",
            "np.sqrt(",
            "-2 * np.log1p(-first)",
            ")",
            primer_fig4="ks-close-1",
            lecture_sampling="ks-close-box-muller",
        ),
        scaled(
            "samplers.py",
            "return ",
            '_values("quantile", quantile, uniform)',
            "",
            primer_fig2="ks-close",
            primer_fig3="ks-close-1",
        ),
        Fault(
            "samplers.py", "(multiplier * x +", "(multiplier * 21 // 20 * x +", {"lecture-generators": "check-value"}
        ),
    ],
    [
        estimator("heat/heat_walk", "wait = ", "rng.standard_exponential()", " / clock", fig9="source-count-0.1"),
        Fault(
            "estimators/elliptic/walk_on_spheres.py",
            "y[w] + length[w] * along_y[w]",
            "y[w] + 0.98 * length[w] * along_y[w]",
            {"lecture-laplace": "circles"},
        ),
        estimator(
            "elliptic/lattice_walk",
            "rim[1:-1, 1:-1] = ",
            'spsolve(sparse.kronsum(along_y, along_x, "csc"), load.ravel())',
            ".reshape",
            primer_fig6="residual",
        ),
        estimator("passage/recursive_passage", "scale**2 * ", "dt", "", fig11="martingale", fig12="continuous"),
        estimator(
            "integrals/integration",
            "return columns(",
            "(integral(U) + integral(1 - U))",
            " / 2",
            lecture_variance="antithetic-mean",
        ),
        estimator("transport/particles", "= 4 * ", "problem.diffusion", " * t", lecture_heat="kernel-moments"),
        scaled(
            "experiments/common/distributions.py",
            "return float(",
            "np.abs(np.sort(u) - (np.arange(len(u)) + 0.5) / n).max(initial=0)",
            "",
            primer_discrepancy="mean-discrepancy",
        ),
        estimator("elliptic/reflecting/walk_on_stars", "+ ", "ended.weight", " * g", classics_motz="coefficient"),
    ],
    [
        scaled(
            "wavefront/array_rqmc.py",
            "out[k, w] = ",
            "u",
            " if k < angles",
            0.95,
            classics_sorted_walks="unbiased-jump",
        )
    ],
]
