"""Requests that a release made, and that an experiment no longer makes. A run that was begun with them keeps them."""

from rmcx.sampling.sampler import Sampler

_WITHOUT_SHARED_WALKS = {"0.1.0", "0.2.0", "0.3.0", "0.4.0", "0.5.0", "0.6.0"}


def has_walks_apart(sampler: Sampler) -> bool:
    """Whether `iterpdd-fig4` has walks of its own for each rough solution and fine tolerance."""
    return bool(sampler.begun_by & _WITHOUT_SHARED_WALKS)


def has_repeats_apart(sampler: Sampler) -> bool:
    """Whether `iterpdd-fig4` makes the rough solutions of one tolerance one after the other."""
    return "0.7.0" in sampler.begun_by
