"""`kind: parabolic`: u_t = diffusion · Δu + drift · ∇u + c u + f, from `initial`, in any domain."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.features.events import NO_EVENTS
from rmcx.estimators.parabolic.heat_balls import HeatBalls
from rmcx.estimators.parabolic.motions import Motion, exact_motion
from rmcx.estimators.semilinear.iterations import Iterations, at_hottest
from rmcx.estimators.steps.hitting_model import HittingModel
from rmcx.estimators.steps.pilot_states import PilotStates, pilot_states, with_events
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.schemes import Steps
from rmcx.estimators.steps.state_spaces import state_space
from rmcx.estimators.steps.step_sizes import step_sizes_for
from rmcx.expressions.algebra import Writer, held_in, transformed, used_variables
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope, coordinates, takes
from rmcx.planning.method import Method
from rmcx.planning.methods.heat_balls import GradientOnHeatBalls, OnHeatBalls
from rmcx.planning.methods.picard import MultilevelPicard
from rmcx.planning.methods.steps import Bridged
from rmcx.planning.methods.walks import Starts
from rmcx.planning.walk_lengths import Explanation
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.domains import read_domain
from rmcx.problems.kinds.elliptic.boundary import boundary_table
from rmcx.problems.kinds.elliptic.equation import Coefficients, check_positive, check_shell
from rmcx.problems.kinds.elliptic.points import Points, read_points
from rmcx.problems.kinds.elliptic.ties import find_ties, on_boundary
from rmcx.problems.kinds.parabolic.correlations import as_diagonal, with_correlation
from rmcx.problems.sampling_key import SamplingKey, with_sampling
from rmcx.problems.schema import Formula, Positive
from rmcx.problems.solutions import Solution, with_gradient
from rmcx.statistics.estimates import NO_ESTIMATES, Found, joined
from rmcx.statistics.unseen import Features
from rmcx.warning_codes import CodedWarning

_TOO_LONG = Explanation(
    "the time is long beside that of a step",
    "Ask for earlier times; if u has settled by then, solve its steady state as an elliptic problem. If the axes "
    "have very different units, rescale them, or use {space: d}.",
    "times",
)
_REASONS = {
    "picard": "f depends on u",
    "wos": "the coefficients are constant or geometric, and the conditions Dirichlet, so its steps are exact",
    "euler": "a coefficient varies, a wall reflects, or a step is given",
}


@dataclass(frozen=True)
class _Posed:
    """A `reaction` is an f that takes u. The process's f then has `initial` for u, for checks and searches."""

    process: Process
    motion: Motion | None  # if steps can be exact
    reaction: Function | None
    method: str
    points: Points
    exact: Array | None
    notes: list[str]
    warnings: list[CodedWarning]
    pilot: PilotStates | None  # if any point needs walks


def _from_the_start(points: Points, initial: Function) -> Points:
    """With u given wherever t = 0."""
    given = np.full(len(points.at), np.nan)
    given[~points.walked] = points.given
    is_first = points.at[:, -1] == 0
    given[is_first] = initial(*points.at[is_first].T)
    walked, later = np.isnan(given), points.starts[:, -1] > 0
    return replace(
        points, walked=walked, starts=points.starts[later], clearance=points.clearance[later], given=given[~walked]
    )


def _over_all_points(found: list[Found], times: Array) -> Found:
    """With the notes of the latest time that has a result, and the first at which there is none."""
    in_time = [found[number] for number in np.argsort(times, kind="stable")]
    failures = [each.estimates.shortfall for each in in_time if not each.setting]
    latest, whole = (
        next((each for each in reversed(in_time) if each.setting), found[0]),
        joined([each.estimates for each in found]),
    )
    whole = replace(whole, notes=latest.estimates.notes, shortfall=next(iter(failures), whole.shortfall))
    return replace(latest, estimates=whole)


def _is_constant(process: Process) -> bool:
    """Whether every sample has the same score by right."""
    data, level = process.data, process.final and process.final.constant
    if data.domain.form == "space":
        return level is not None and None not in (data.f.constant, data.c.constant)
    entries = data.conditions.entries if data.conditions else []
    levels = {(entry.value or entry.ambient).constant for entry in entries if entry.condition != "flux"}
    is_even = levels <= {level} if entries else data.boundary.constant == level
    is_quiet = data.f.constant == 0 and all(entry.flux.constant == 0 for entry in entries)
    return level is not None and is_even and is_quiet and 0 in (level, data.c.constant)


class ParabolicProblem(Problem, Coefficients):
    """u_t = diffusion · Δu + drift · ∇u + c u + f in `domain`, with u = `initial` at t = 0, at `at` and `times`.

    The other keys are those of an elliptic problem, and every formula may use t. All of space has no `boundary`,
    and may have a `correlation` of its noise. `f` may use u.
    """

    kind: Literal["parabolic"] = "parabolic"
    boundary: Any = None
    initial: Formula
    at: Any
    times: Any
    method: Annotated[Literal["auto", "wos", "euler", "picard"], AnyCase] = "auto"
    shell: Positive | None = None
    step: Positive | None = None
    gradient: bool | None = None
    sampling: SamplingKey = None
    correlation: Any = None

    def _times(self, scope: Scope) -> Array:
        with under("times"):
            times = values.listed_or_spread(scope, self.times, "t")
            if times.min() < 0:
                problem = f"holds {times.min():g}, but u is given at t = 0 and diffusion cannot be run backwards."
                raise InputError(f"{problem} Use times of 0 or more.")
            if self.gradient and times.min() == 0:
                raise InputError("holds 0, at which no gradient is found. Remove it, or differentiate initial.")
        return times

    def _initial(self, scope: Scope, d: int) -> Function:
        """As a function of the time too, which is 0. One in Python need not take that."""
        names = coordinates(d)
        if callable(self.initial) and not takes(self.initial, (*names, "t")):
            return transformed(scope.function("initial", self.initial, *names), (*names, "t"), names, "v")
        return scope.function("initial", self.initial, *names, "t")

    def _reaction(self, scope: Scope, names: tuple[str, ...]) -> Function | None:
        with under("f"):
            takes_u = callable(self.f) and not takes(self.f, names) and takes(self.f, (*names, "u"))
            return scope.entry("f", self.f, *names, "u") if takes_u or scope.uses(self.f, "u") else None

    def _source(self, scope: Scope, names: tuple[str, ...]) -> Function:
        if not (reaction := self._reaction(scope, names)):
            return super()._source(scope, names)
        initial, writer, held = self._initial(scope, len(names) - 1), Writer(), list(held_in(names).values())
        if reaction.callback or initial.callback:
            return Function.of_constant(0, *names)
        return writer.function(
            reaction.label, names, writer.call(reaction, [*held, writer.call(initial, [*held[:-1], 0.0])])
        )

    def _process(self, scope: Scope, duration: float) -> Process:
        with under("domain"):
            domain = read_domain(scope, self.domain, may_be_space=True)
        if domain.form == "space" and self.boundary is not None:
            raise InputError("has no place to hold, in all of space. Remove it.", ("boundary",))
        if domain.form != "space" and self.boundary is None:
            raise InputError("is missing. Add the value of u there, or a list of conditions.", ("boundary",))
        data = self._data(scope, domain, duration)
        if self.correlation is not None:
            with under("correlation"):
                if self.conductivity is not None:
                    raise InputError("goes with diffusion, and not with conductivity. Write that as a matrix.")
                data = with_correlation(scope, self.correlation, data)
        return Process(data, self._initial(scope, domain.dimension), 0.0, -1.0)

    def _for_reaction(self) -> str:
        if self.method not in ("auto", "picard"):
            raise InputError(
                f"{self.method} cannot have u in f. Use picard, or put a term like -2*u into c.", ("method",)
            )
        if self.gradient:
            raise InputError("is not found if f has u. Remove it, and take differences of points.", ("gradient",))
        if self.sampling == "sorted" or self.shell:
            key = "shell" if self.shell else "sampling"
            raise InputError("has no meaning for picard, which an f with u needs. Remove it.", (key,))
        return "picard"

    def _choose(self, data: EllipticData, motion: Motion | None) -> str:
        is_exact = bool(motion) and not data.reflects and data.c.constant is not None
        if self.method == "picard":
            raise InputError("picard is for an f that has u. Use auto.", ("method",))
        if self.method == "wos" and not is_exact:
            raise InputError(
                "wos needs a constant diffusion, drift and c, and only values on the boundary. Use euler.", ("method",)
            )
        if self.shell and data.domain.form != "space":
            check_shell(self.shell, data.domain)
        if self.method != "auto":
            return self.method
        return "wos" if is_exact and not self.step else "euler"

    @staticmethod
    def _tie_warnings(data: EllipticData, time: float) -> list[CodedWarning]:
        if data.conditions or data.domain.form == "space":
            return []
        names = coordinates(data.domain.dimension)
        frozen = transformed(data.boundary, names, [*names, repr(time)], "v")
        return find_ties(on_boundary(frozen, data.domain), data.domain).warnings

    def _check(self) -> _Posed:
        scope = self.scope()
        times = self._times(scope)
        process = self._process(scope, float(times.max()) or 1.0)
        data, initial = process.data, process.final
        assert initial
        points = _from_the_start(
            read_points(scope, self.at, data, needs_room=bool(self.gradient), times=times), initial
        )
        motion, reaction = exact_motion(data, points.at), self._reaction(scope, data.f.variables)
        with under("diffusion"):
            process = replace(process, data=(data := as_diagonal(data, motion)))
        method = self._for_reaction() if reaction else self._choose(data, motion)
        exact = self._exact_at(data.f.variables, points.at)
        notes, warnings, pilot = (
            [*data.domain.notes, *points.notes],
            self._tie_warnings(data, float(times.max())),
            None,
        )
        if points.walked.any():
            check_positive(data, points.starts, "diffusion" if self.conductivity is None else "conductivity")
            process = replace(process, edges=state_space(data, points.starts))
            process, pilot = with_events(process, points.starts, float(times.max()))
            more_notes, more_warnings = self._remarks(data, pilot.states)
            notes, warnings = (
                notes + more_notes,
                warnings + more_warnings,
            )
        return _Posed(process, motion, reaction, method, points, exact, notes, warnings, pilot)

    def _picard(self, posed: _Posed, process: Process, own: Array) -> Method:
        """For one start. It reads f at random times, so a pulse is a narrow feature like any other."""
        reaction, at, in_space = posed.reaction, posed.points.starts[own], process.data.domain.form == "space"
        assert reaction and process.final
        pilot, motion = pilot_states(process, at), posed.motion if in_space and not self.step else None
        is_level = None not in (process.final.constant, process.data.c.constant) and used_variables(reaction) == ("u",)
        rivals = Iterations.rivals(reaction, process, pilot, at, motion)
        return MultilevelPicard(
            name="picard",
            reason=self._reason(_REASONS["picard"]),
            target=self._target,
            known=is_level and (in_space or _is_constant(process)),
            starts=Starts(at[:, :-1], posed.points.clearance[own]),
            rivals=rivals,
            at_hottest=at_hottest(rivals[0], process, pilot, motion),
            hitting=HittingModel(replace(posed.process, events=NO_EVENTS), pilot, at),
            step=self.step,
        )

    def _methods(self, posed: _Posed) -> list[Method]:
        process = replace(posed.process, data=posed.process.data.quickened())
        if not (posed.pilot and process.final):
            return []
        at, d = posed.points.starts, process.dimension
        if posed.reaction:
            return [self._picard(posed, process, own) for own in np.arange(len(at))[:, None]]
        # A gradient's ball must lie in the domain, and be no wider than what diffusion has smoothed.
        smoothed = np.sqrt(process.data.diffusion_range(at)[0].clip(0) * at[:, -1])
        if process.edges is not None:
            smoothed = np.minimum(smoothed, np.abs(at[:, :d, None] - process.edges).min(axis=(1, 2)))
        if self.gradient and not smoothed.all():
            raise InputError("needs a diffusion in every direction at each point. Remove it.", ("gradient",))
        starts = Starts(at[:, :d], np.minimum(posed.points.clearance, smoothed))
        hitting = HittingModel(posed.process, posed.pilot, at)
        features = Features(partial(hitting.feature_bounds, in_steps=posed.method == "euler"), span=hitting.span)
        common: dict[str, Any] = {
            "name": posed.method,
            "reason": self._reason(_REASONS[posed.method]),
            "target": with_sampling(self._target, self.sampling, self.method, d),
            "known": _is_constant(process),
            "is_corrected": process.events.has_pulses,
        }
        if posed.motion and posed.method == "wos":
            common |= {
                "balls": HeatBalls(process.data, posed.motion, process.final, at, process.events),
                "shell": self.shell,
            }
        else:
            steps = Steps(process, step_sizes_for(process, posed.pilot), at)
            common |= {"steps": steps, "step": self.step, "too_long": _TOO_LONG}
        for_values, for_gradient = (OnHeatBalls, GradientOnHeatBalls) if posed.method == "wos" else (Bridged, Bridged)
        values: Method = for_values(starts=starts, features=features, **common)
        return [values, for_gradient(starts=starts.for_gradient(), **common)] if self.gradient else [values]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        data, points = posed.process.data, posed.points
        found = [_over_all_points(found, points.starts[:, -1])] if posed.reaction and found else found
        notes = posed.notes + (self._notes_on(found[0]) if found else [])
        tables = {"boundary": boundary_table(data.conditions)} if data.conditions else {}
        estimates = (found[0].estimates if found else NO_ESTIMATES).among(points.walked, points.given)
        at = named(data.f.variables, points.at)
        solution = self._solution(posed.method, estimates, at, posed.exact, notes, posed.warnings, **tables)
        return with_gradient(solution, found[1].estimates, data.f.variables[:-1]) if len(found) > 1 else solution
