"""How long a run at the full size should take."""

from rmcx.experiments.config import Config
from rmcx.experiments.sizes import size_of
from rmcx.inputs.documents import locating
from rmcx.sampling.sampler import Sampler
from rmcx.sampling.workers import Workers

_PARALLEL_SHARE = 0.8  # of a shorter experiment's time; the rest is pilot runs and drawing


def is_timed(config: Config) -> bool:
    """Whether it makes the long runs for which a cost model otherwise stands in."""
    return getattr(config.parameters, "cost_model", None) is False and not config.experiment.script


def expected_seconds(config: Config, workers: Workers) -> float:
    """On these workers. If it `is_timed`, a pilot run of some seconds tells. Otherwise the shipped time does."""
    if is_timed(config):
        with locating(config.layers):
            sampler = Sampler(config.parameters.seed, workers)
            return float(config.experiment.module.expected_seconds(config.parameters, sampler))
    size = size_of(config.experiment.id)
    return (size.full_seconds or size.seconds) * (1 - _PARALLEL_SHARE + _PARALLEL_SHARE / max(workers.jobs, 1))
