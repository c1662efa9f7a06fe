"""Problems in many dimensions, with degenerate diffusions or with u in f, and their independent reference values."""

import numpy as np
from scipy import integrate, sparse, stats

from rmcx.experiments.classics.radial import at_origin

PARABOLIC = {"kind": "parabolic"}


def allen_cahn(d=100):
    exact = at_origin(d, lambda u: u - u**3, lambda r: 1 / (2 + 0.4 * r * r), np.array([0.3]))[0]
    keys = {"domain": {"space": d}, "f": "u - u^3", "initial": "1/(2 + 0.4*sum(X^2))", "at": 0, "times": [0.3]}
    return PARABOLIC | keys | {"exact": exact}


def default_risk():
    keys = {"domain": {"space": 100}, "drift": "0.02*X", "diffusion": "0.02*X^2", "initial": "min(X)"}
    intensity = "min(max(0.2 - 0.009*(u - 50), 0.02), 0.2)"
    return PARABOLIC | keys | {"f": f"-({intensity}/3 + 0.02)*u", "at": 100, "times": [1], "exact": 57.3}


def fisher(time=1, **keys):
    """Ablowitz and Zeppetella's travelling wave."""
    wave = "(1 + exp(x/sqrt(6) - 5*t/6))^-2"
    own = {"domain": {"space": 1}, "f": "u*(1 - u)", "initial": wave, "exact": wave, "at": [0, 2], "times": [time]}
    return PARABOLIC | own | ({"boundary": wave} if "domain" in keys else {}) | keys


def logistic(time=1, start=0.2):
    keys = {"domain": {"space": 2}, "f": "u*(1 - u)", "initial": start, "at": [[0, 0]], "times": [time]}
    return PARABOLIC | keys | {"exact": f"1/(1 + {1 / start - 1}*exp(-t))"}


def by_lines(f, initial, time, at, diffusion=lambda x: 1, ends=(0, 0), cells=400):
    """On the unit interval, by the method of lines. An end that is None is insulated."""
    x, h = (np.arange(cells) + 0.5) / cells, 1 / cells

    def slope(t, u):
        left, right = (own if end is None else 2 * end - own for end, own in zip(ends, u[[0, -1]], strict=True))
        return diffusion(x) * np.diff(np.concatenate([[left], u, [right]]), 2) / h**2 + f(x, t, u)

    pattern = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], (cells, cells))
    ode = integrate.solve_ivp(slope, [0, time], initial(x), "BDF", jac_sparsity=pattern, rtol=1e-8, atol=1e-10)
    return np.interp(at, x, ode.y[:, -1])


def rod(time=0.2):
    """From a jump, with a diffusion that varies."""
    exact = by_lines(
        lambda x, t, u: 3 * x - 2 * u**2, lambda x: 1.0 * (x < 0.5), time, 0.4, lambda x: 0.2 + x / 2, (1, 0)
    )
    keys = {"domain": {"box": [[0, 1]]}, "diffusion": "0.2 + x/2", "f": "3*x - 2*u^2", "initial": "x < 0.5"}
    return PARABOLIC | keys | {"boundary": "x < 0.5", "at": [0.4], "times": [time], "exact": exact}


def insulated_rod():
    exact = by_lines(lambda x, t, u: np.sin(2 * u) + t, lambda x: 2 * x, 0.5, 0.2, lambda x: 0.3, (None, 2))
    keys = {"domain": {"box": [[0, 1]]}, "diffusion": 0.3, "f": "sin(2*u) + t", "initial": "2*x"}
    boundary = [{"part": "right", "value": 2}, {"flux": 0}]
    return PARABOLIC | keys | {"boundary": boundary, "at": [0.2], "times": [0.5], "exact": exact}


def call(forward, strike, variance, discount):
    d1 = (np.log(forward / strike) + variance / 2) / np.sqrt(variance)
    return discount * (forward * stats.norm.cdf(d1) - strike * stats.norm.cdf(d1 - np.sqrt(variance)))


def basket(d=100, correlation=0.0):
    """A call on the geometric mean, which is lognormal."""
    variance = 0.04 * (1 + (d - 1) * correlation) / d
    exact = call(100 * np.exp(0.05 - 0.02 + variance / 2), 100, variance, np.exp(-0.05))
    keys = {"domain": {"space": d}, "drift": "0.05*X", "diffusion": "0.02*X^2", "c": -0.05, "at": 100, "times": [1]}
    own = {"correlation": correlation} if correlation else {}
    return PARABOLIC | keys | own | {"initial": "max(exp(mean(log(X))) - 100, 0)", "exact": exact}


def basket_as_matrix(d, correlation):
    matrix = [[f"{0.02 * (correlation if i != j else 1)}*x{i + 1}*x{j + 1}" for j in range(d)] for i in range(d)]
    return basket(d, correlation) | {"correlation": None, "diffusion": matrix}


def heston(kappa=2.0, theta=0.04, xi=0.3, rho=-0.7, v0=0.04, r=0.03):
    """A call at the money for a year, by Lewis's Fourier integral."""

    def integrand(w):
        z = w - 0.5j
        beta = kappa - 1j * rho * xi * z
        root = np.sqrt(beta**2 + xi**2 * (z * z + 1j * z))
        g, decay = (beta - root) / (beta + root), np.exp(-root)
        exponent = kappa * theta * (beta - root - 2 * np.log((1 - g * decay) / (1 - g)))
        exponent += v0 * (beta - root) * (1 - decay) / (1 - g * decay)
        return np.exp(1j * w * r + exponent / xi**2).real / (w * w + 0.25)

    exact = 100 - 100 * np.exp(-r / 2) / np.pi * integrate.quad(integrand, 0, 400, limit=400)[0]
    cross = f"{rho * xi / 2}*x*y"
    keys = {"drift": [f"{r}*x", f"{kappa}*({theta} - y)"], "diffusion": [["y*x^2/2", cross], [cross, f"{xi**2 / 2}*y"]]}
    own = {"domain": {"space": 2}, "c": -r, "initial": "max(x - 100, 0)", "at": [[100, v0]], "times": [1]}
    return PARABOLIC | keys | own | {"exact": exact}


def bond(sigma, start=0.05, kappa=0.5, theta=0.06, time=2):
    """Cox, Ingersoll and Ross's. With a sigma above 0.245, the rate reaches 0."""
    gamma = np.sqrt(kappa**2 + 2 * sigma**2)
    below = (gamma + kappa) * np.expm1(gamma * time) + 2 * gamma
    level = (2 * gamma * np.exp((kappa + gamma) * time / 2) / below) ** (2 * kappa * theta / sigma**2)
    keys = {"domain": {"space": 1}, "drift": f"{kappa}*({theta} - x)", "diffusion": f"{sigma**2 / 2}*x", "c": "-x"}
    exact = level * np.exp(-2 * np.expm1(gamma * time) / below * start)
    return PARABOLIC | keys | {"initial": 1, "at": [start], "times": [time], "exact": exact}


def ornstein_uhlenbeck(d):
    """Each coordinate is drawn to the mean of all, which itself diffuses freely."""
    exact = 1 + 2 * 0.5 / d + (1 - 1 / d) * -np.expm1(-2 * 0.5)
    keys = {"domain": {"space": d}, "drift": "mean(X) - X", "initial": "mean(X^2)", "at": 1, "times": [0.5]}
    return PARABOLIC | keys | {"exact": exact}
