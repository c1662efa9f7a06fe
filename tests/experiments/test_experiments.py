"""Every experiment runs, states the claims that scripts rely on, and draws its figure from its CSV files alone."""

import pytest
from checks import claims_in, quick_and_slow

from rmcx.experiments.config import PROFILES, resolve
from rmcx.experiments.registry import EXPERIMENTS, find
from rmcx.inputs.documents import Layer
from rmcx.runs import folders
from rmcx.runs.fingerprints import fingerprint
from rmcx.sampling.sampler import Sampler

pytestmark = pytest.mark.wide

CLAIMS = {
    "fig1": "trapezoid-order mc-order extra-calls",
    "fig2": "times-uniform steps",
    "fig3": "sigma-order nsim-order",
    "fig4": "mean",
    "fig5": "mean",
    "fig6": "variance-threshold second-moment",
    "fig7": "mean contraction",
    "fig8": "cv-order",
    "rrmc-order": "order inner-calls local-order",
    "recursion": "calls",
    "nonlinear": "square exp-mean",
    "poisson-forms": "variance",
    "fig9": "source-points",
    "heat": "cost-order exit-density",
    "fig10": "bias-order",
    "fig11": "mean-time second-moment",
    "fig12": "continuous ends-at-barrier memory",
    "mlwos-fig6": "variance-rate",
    "mlwos-fig7": "value work-order gain",
    "mlwos-fig8": "value gain",
    "iterpdd-fig1": "nodal-error weak-order element-error",
    "iterpdd-fig2": "quantile",
    "iterpdd-fig3": "maximum-principle",
    "iterpdd-table1": "nsr",
    "iterpdd-table2": "correlation inner-peak",
    "iterpdd-fig4": "near-peak-0.04",
    "iterpdd-table3": "speedup-0.04 speedup-order nodal-error",
    "lecture-pi": "order",
    "lecture-generators": "check-value planes",
    "lecture-sampling": "ks-inversion ks-rejection ks-mixture ks-box-muller ks-sphere histogram acceptance-rate",
    "lecture-variance": "plain-order stratified-order sobol-order antithetic-ratio grid-order",
    "lecture-heat": "kernel-order walk-order",
    "lecture-laplace": "value",
    "lecture-convection": "erf-solution",
    "lecture-burgers": "mass l1-error",
    "primer-table1": "gauss-legendre integral",
    "primer-discrepancy": "bound",
    "primer-fig2": "ks",
    "primer-fig3": "ks-1",
    "primer-fig4": "ks-cosine-1 ks-sine-1",
    "primer-fig6": "residual symmetry",
    "primer-fig7": "unbiased",
    "primer-table2": "order rmse-1000",
    "classics-nafems-t4": "value field",
    "classics-nafems-t3": "value profiles",
    "classics-motz": "value-0 value-0.5 coefficient field",
    "classics-capacitance": "cube two-balls errors",
    "classics-semilinear": "allen-cahn default-risk radial dimensions",
    "classics-sorted-walks": "unbiased order unbiased-jump order-jump",
}


NAMES = [experiment.id for experiment in EXPERIMENTS]
LONGEST = ("classics-motz", "classics-capacitance")


@pytest.mark.parametrize("name", quick_and_slow([name for name in NAMES if name not in LONGEST], NAMES))
def test_smoke(name, cli, tmp_path, empty_pdfs):
    assert cli("run", name, "--profile", "smoke").exit_code == 0
    folder = tmp_path / "results" / name
    assert set(CLAIMS[name].split()) <= claims_in(folder).keys()
    assert find(name).module.plot(folders.read_tables(folder, folders.read_record(folder))).axes


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("name", NAMES)
def test_the_stored_config_reads_back_as_the_same(name, profile, tmp_path):
    (config,) = resolve([find(name)], profile, None, [])
    (tmp_path / "config.yaml").write_text(config.to_yaml(), "utf-8")
    (again,) = resolve([find(name)], None, Layer.from_file(tmp_path / "config.yaml"), [])
    assert fingerprint(again.identity) == fingerprint(config.identity) and not again.changed


@pytest.mark.parametrize("name", quick_and_slow(["fig4", "lecture-pi", "primer-table2"], NAMES))
def test_the_csv_files_give_the_same_picture(name, cli, tmp_path, monkeypatch, empty_pdfs):
    assert cli("run", name, "--profile", "smoke").exit_code == 0
    file = tmp_path / "results" / name / f"{name}.png"
    picture = file.read_bytes()
    file.unlink()
    monkeypatch.delattr(Sampler, "__init__")
    assert cli("plot", name).exit_code == 0
    assert file.read_bytes() == picture
