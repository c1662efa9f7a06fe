"""The methods of an elliptic problem: what each can solve, and how it is set up. Nothing is sampled here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from rmcx.errors import under
from rmcx.estimators.elliptic.equations import EllipticData, as_screened_poisson
from rmcx.estimators.elliptic.hitting_model import HittingModel
from rmcx.estimators.elliptic.interfaces.layout import Layout
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.estimators.features.pilot_samples import pilot_sample
from rmcx.estimators.features.regions import Edge
from rmcx.estimators.steps.pilot_states import pilot_states
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.schemes import Steps
from rmcx.estimators.steps.step_sizes import step_sizes_for
from rmcx.expressions.rounding import has_jumps
from rmcx.geometry.shapes import Ball
from rmcx.planning import multilevel
from rmcx.planning.method import Method
from rmcx.planning.methods.interfaces import InMaterials
from rmcx.planning.methods.levels import Multilevel
from rmcx.planning.methods.spheres import OnSpheres
from rmcx.planning.methods.stars import OnStars
from rmcx.planning.methods.steps import Bridged, GobetMenozzi
from rmcx.planning.methods.walks import Starts, WalkMethod
from rmcx.planning.walk_lengths import Explanation
from rmcx.problems.kinds.elliptic.materials import by_material
from rmcx.statistics.estimates import Target
from rmcx.statistics.unseen import Features

_TOO_LONG = Explanation(
    "almost nothing absorbs",
    "Give more of the boundary a value or a larger transfer, see that every separate piece of the domain has some, or "
    "use a classical solver.",
    "boundary",
)
_TOO_LONG_IN_MATERIALS = Explanation(
    "a good conductor holds the walkers, or a thin layer slows them, or almost nothing absorbs",
    "Lower the contrast, since beyond about 10,000 it seldom matters. Put a transfer in the place of a thin coating, "
    "and see that shapes which are meant to touch do.",
    "materials",
)


def _constant_value(data: EllipticData) -> float | None:
    """That of the boundary's data, if it is constant there, as x^2 + y^2 >= 1 is on the unit circle."""
    if data.conditions:
        entries = data.conditions.entries
        levels = {(entry.value or entry.ambient).constant for entry in entries if entry.condition != "flux"} or {0.0}
        return levels.pop() if len(levels) == 1 and all(entry.flux.constant == 0 for entry in entries) else None
    if not has_jumps(data.boundary):
        return data.boundary.constant
    for least_spread in (np.inf, 0.0):  # a quick look, and then a search
        found = pilot_sample(data.boundary, Edge(data.domain.bounds, data.domain), least_spread=least_spread)
        if not found or np.ptp(found.values):
            return None
    assert found
    return float(found.values[0]) or None  # 0 may be a condition that was meant to hold


def _is_constant(data: EllipticData) -> bool:
    """Whether u is."""
    if data.f.constant != 0 or (value := _constant_value(data)) is None:
        return False
    escapes = data.domain.is_unbounded and data.domain.dimension > 2
    return 0 in (data.c.constant, value) and not (escapes and value != data.far)


def _is_one_jump(walks: Walks) -> bool:
    """Whether all walks on spheres are alike: from the centre of a ball, with constant data."""
    data, ball = walks.data, walks.data.domain.shape
    is_centred = isinstance(ball, Ball) and bool((walks.at == ball.centre).all())
    return is_centred and None not in (data.f.constant, data.boundary.constant)


@dataclass(frozen=True)
class Setup:
    """A checked problem, and the user's settings. With `is_bridged`, `euler` takes bridged steps even without walls."""

    walks: Walks
    method: str
    reason: str
    target: Target
    is_named: bool = True
    is_bridged: bool = False
    shell: float | None = None
    step: float | None = None
    ratio: float = 16
    counts: multilevel.Counts = "measured"
    subdomains: int = 4
    nodes: int = 8
    layout: Layout | None = None  # of the materials. The data of the walks then only stand in for theirs
    length: float = np.inf  # that bridged steps must resolve, if it is less than the domain's inner radius

    @cached_property
    def data(self) -> EllipticData:
        return self.walks.data.quickened()

    @cached_property
    def known(self) -> bool:
        is_plain = not self.layout or (self.layout.media.f.is_zero and self.layout.media.c.is_zero)
        return is_plain and _is_constant(self.walks.data)

    def common(self, *, in_steps: bool = False, is_controlled: bool = False) -> dict[str, Any]:
        """The fields of every `WalkMethod`. A walk `in_steps` reads the coefficients at each of them."""
        hitting = HittingModel(self.walks, by_material(self.walks.data, self.layout.media) if self.layout else ())
        is_quiet = is_controlled or self.target.sampling != "independent"
        return {
            "name": self.method,
            "reason": self.reason,
            "target": self.target,
            "known": self.known,
            "features": Features(
                partial(hitting.feature_bounds, in_steps=in_steps, is_controlled=is_quiet), hitting.is_bounded
            ),
            "starts": Starts(self.walks.at, self.walks.clearance),
            "too_long": _TOO_LONG,
        }


def _wos(setup: Setup) -> Method:
    own: dict[str, Any] = {"problem": as_screened_poisson(setup.data), "shell": setup.shell}
    if setup.layout:
        own |= setup.common() | {"too_long": _TOO_LONG_IN_MATERIALS}
        return InMaterials(layout=setup.layout, inner_radius=setup.walks.scales.radius, **own)
    if setup.data.reflects:
        return OnStars(inner_radius=setup.walks.scales.radius, **own, **setup.common(is_controlled=True))
    return replace(OnSpheres(**own, **setup.common()), known=setup.known or _is_one_jump(setup.walks))


def _mlwos(setup: Setup) -> Method:
    own: dict[str, Any] = {"problem": as_screened_poisson(setup.data), "shell": setup.shell}
    return Multilevel(ratio=setup.ratio, counts=setup.counts, **own, **setup.common())


def _euler(setup: Setup) -> Method:
    if setup.is_bridged or setup.data.reflects:
        process, at = Process(setup.data), setup.walks.at
        pilot = pilot_states(Process(setup.walks.data), at)
        steps = Steps(process, step_sizes_for(process, replace(pilot, depths=pilot.depths.clip(max=setup.length))), at)
        return Bridged(steps=steps, step=setup.step, **setup.common(in_steps=True, is_controlled=True))
    # A user who names the method and fixes its step or its samples asks for the paper's scores.
    is_controlled = not (setup.known or (setup.is_named and (setup.step or setup.target.samples)))
    common, walks = setup.common(in_steps=True, is_controlled=is_controlled), replace(setup.walks, data=setup.data)
    return GobetMenozzi(walks=walks, step=setup.step, is_controlled=is_controlled, **common)


def _pdd(setup: Setup) -> Method:
    from rmcx.estimators.elliptic.decomposition.partition import Partition  # the finite elements are slow to import
    from rmcx.planning.methods.decomposition import Decomposition

    with under("method"):
        partition = Partition.of(setup.walks.data.domain, setup.subdomains, setup.nodes)
    hitting = HittingModel(setup.walks)
    return Decomposition(
        name=setup.method,
        reason=setup.reason,
        target=setup.target,
        known=setup.known,
        features=Features(hitting.mesh_feature_bounds, hitting.is_bounded),
        walks=setup.walks,
        partition=partition,
        step=setup.step,
    )


class Entry(NamedTuple):
    """How a method is set up, and whether it takes any coefficients, an unbounded domain, and walls that reflect."""

    set_up: Callable[[Setup], Method]
    takes_any_coefficients: bool = False
    takes_unbounded: bool = False
    takes_walls: bool = False


METHODS = {
    "wos": Entry(_wos, takes_unbounded=True, takes_walls=True),
    "mlwos": Entry(_mlwos, takes_unbounded=True),
    "euler": Entry(_euler, takes_any_coefficients=True, takes_walls=True),
    "pdd": Entry(_pdd, takes_any_coefficients=True),
    "iterpdd": Entry(_pdd, takes_any_coefficients=True),
}


def for_values(setup: Setup) -> Method:
    return METHODS[setup.method].set_up(setup)


def for_gradient(setup: Setup, values: Method) -> Method:
    """The same walks, from spheres about the points. A method without walks from the points leaves it to plain ones."""
    if not isinstance(values, WalkMethod):
        walks, problem = setup.walks, as_screened_poisson(setup.walks.data)
        plain = replace(
            setup, method="wos" if problem else "euler", reason=f"{setup.method} gives no gradient"
        ).common()
        if problem:
            values = OnSpheres(problem=problem, shell=setup.shell, **plain)
        else:
            values = GobetMenozzi(walks=walks, step=setup.step, is_controlled=False, **plain)
    return replace(values, starts=values.starts.for_gradient(), features=Features())
