"""Verdicts have teeth: at the default sizes, a small fault fails a claim, and without one no claim fails."""

import shutil
from pathlib import Path

import pytest
from checks import claims_in, python
from faults import ROUNDS

import rmcx
from rmcx.experiments.registry import EXPERIMENTS
from rmcx.shipped import CONFIGS

PACKAGE = Path(rmcx.__file__).parent
CASES = [(number, *case) for number, faults in enumerate(ROUNDS) for fault in faults for case in fault.claims.items()]


def test_every_experiment_has_a_fault_and_every_fault_its_line():
    assert {name for _, name, _ in CASES} == {experiment.id for experiment in EXPERIMENTS}
    assert len({case[:2] for case in CASES}) == len(CASES)
    for fault in (fault for faults in ROUNDS for fault in faults):
        assert (PACKAGE / fault.file).read_text("utf-8").count(fault.line) == 1, fault


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    """A folder per round, with the faulty package."""
    folders = [tmp_path_factory.mktemp("faulty") for _ in ROUNDS]
    for folder, faults in zip(folders, ROUNDS, strict=True):
        shutil.copytree(PACKAGE, folder / "rmcx")
        shutil.copytree(CONFIGS, folder / "configs")
        for fault in faults:
            file = folder / "rmcx" / fault.file
            file.write_text(file.read_text("utf-8").replace(fault.line, fault.faulty), "utf-8")
    return folders


@pytest.mark.faults
@pytest.mark.parametrize(("number", "name", "claim"), CASES)
def test_a_fault_fails_a_claim(number, name, claim, copies):
    folder = copies[number]
    done = python("-m", "rmcx", "run", name, "--quiet", cwd=folder, RMCX_CACHE_DIR=folder / "cache")
    print(f"\n{done.stderr}", end="")
    assert done.returncode == 1 and claims_in(folder / "results" / name)[claim]["verdict"] == "failed"


@pytest.mark.seeds
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("name", [experiment.id for experiment in EXPERIMENTS])
def test_without_a_fault_every_claim_holds(name, seed):
    claims = rmcx.run(name, seed=seed).claims
    assert not [claim for claim in claims if claim.verdict not in ("reproduced", "corrected")]
