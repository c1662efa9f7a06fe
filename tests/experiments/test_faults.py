"""Verdicts have teeth: at the default sizes, a small fault fails a claim, and without one no claim fails."""

import pytest
from faults import FAULTS

import rmcx
from rmcx.experiments.registry import EXPERIMENTS, find

CASES = [
    pytest.param(fault, name, claim, id=f"{name}-{fault.name}")
    for fault in FAULTS
    for name, claim in fault.claims.items()
]


def test_every_experiment_has_a_fault_and_every_fault_its_function():
    assert {name for fault in FAULTS for name in fault.claims} == {experiment.id for experiment in EXPERIMENTS}
    assert all(callable(fault.find()[-1]) for fault in FAULTS)


@pytest.mark.faults
@pytest.mark.parametrize(("fault", "name", "claim"), CASES)
def test_a_fault_fails_a_claim(fault, name, claim, monkeypatch):
    assert find(name).module  # imported now, so that it keeps no faulty function after the test
    fault.inject(monkeypatch)
    verdicts = {each.claim: each.verdict for each in rmcx.run(name).claims}
    assert verdicts[claim] == "failed"


@pytest.mark.seeds
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("name", [experiment.id for experiment in EXPERIMENTS])
def test_without_a_fault_every_claim_holds(name, seed):
    claims = rmcx.run(name, seed=seed).claims
    assert not [claim for claim in claims if claim.verdict not in ("reproduced", "corrected")]
