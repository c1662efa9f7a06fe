"""Reads `boundary` as a list of conditions, and checks that they cover the boundary and make sense on it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, suggest, under
from rmcx.estimators.elliptic.boundaries.conditions import MIXED, Conditions
from rmcx.estimators.elliptic.boundaries.entries import UNCOVERED, Entry, holding
from rmcx.estimators.elliptic.boundaries.junctions import deciding_entries
from rmcx.estimators.features.pilot_samples import pilot_sample
from rmcx.estimators.features.regions import Edge
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope, coordinates, describe
from rmcx.geometry.domains import Domain
from rmcx.geometry.piece_sets import Nearest
from rmcx.geometry.pieces import Pieces, Probes
from rmcx.inputs.text import plain
from rmcx.problems import values
from rmcx.problems.kinds.elliptic.ties import on_boundary
from rmcx.problems.schema import Model

_MOST_ENTRIES = 200
_MOST_DIMENSIONS = 128  # a box has two faces per axis, and each face some dozens of probes with all coordinates
_NAMES_LISTED = 24
_SHOWN, _FEWEST_SHOWN = 3000, 10  # points of the boundary for the plot, in all and per entry
_LEAST_SHARE = 1e-12  # of the boundary: a condition that holds on less does so by rounding, as x == 0.5 across a side


class _Entry(Model):
    part: Any = None
    where: Any = None
    value: Any = None
    flux: Any = None
    transfer: Any = None
    ambient: Any = None


def place(point: Array) -> str:
    return f"({_listed([f'{x:.6g}' for x in point])})"


def _listed(names: list[str]) -> str:
    return ", ".join(names if len(names) <= _NAMES_LISTED else [*names[: _NAMES_LISTED - 2], "...", names[-1]])


def _loosely(name: str) -> str:
    """Without regard to case, full-width forms, or the zeros before a number."""
    name = plain(name).casefold()
    return name.lstrip("0") if name.isdecimal() else name


def named_pieces(part: Any, pieces: Pieces) -> Array:
    """None stands for all."""
    chosen = np.full(len(pieces.rows), part is None)
    for written in [] if part is None else values.as_list(part):
        if not isinstance(written, str | int) or isinstance(written, bool):
            raise InputError(f"expected a name or a list of names, but got {describe(written)}.")
        name, known = str(written), list(pieces.names)
        spellings = [name] if name in pieces.names else [each for each in known if _loosely(each) == _loosely(name)]
        if not known:
            raise InputError(
                f"unknown part '{name}': this domain has no named parts. Add a name beside a shape, or use where."
            )
        if not spellings:
            hint = suggest(name, known[: 50 * _NAMES_LISTED], " ").strip()
            raise InputError(f"unknown part '{name}'. {hint} The parts are: {_listed(known)}.".replace("  ", " "))
        for spelling in spellings:
            chosen[pieces.names[spelling]] = True
    return chosen


def _entry(scope: Scope, label: str, block: Any, pieces: Pieces) -> Entry:
    if not isinstance(block, Mapping):
        raise InputError(f"expected a mapping such as {{part: left, value: 0}}, but got {describe(block)}.")
    keys, domain = _Entry(**block), pieces.domain
    reflects = any(given is not None for given in (keys.flux, keys.transfer, keys.ambient))
    if (keys.value is not None) == reflects:
        raise InputError("needs either a value, or else flux, transfer and ambient. For an insulated side, flux: 0.")
    if keys.ambient is not None and keys.transfer is None:
        raise InputError("has no effect without a transfer. Add one, or use value.", ("ambient",))

    def formula(key: str, default: float) -> Function:
        given = getattr(keys, key)
        with under(key):
            written = default if given is None else given
            function = scope.on_boundary(f"{label}.{key}", written, domain.dimension, timed=pieces.duration > 0)
        return on_boundary(function, domain)

    with under("part"):
        chosen = named_pieces(keys.part, pieces)
    value = None if reflects else formula("value", 0)
    return Entry(chosen, formula("where", 1), value, *(formula(key, 0) for key in ("flux", "transfer", "ambient")))


def _with_narrow_parts(entries: list[Entry], pieces: Pieces, missing: Array) -> Probes:
    """The probes, and more where the conditions of the entries that they have missed may hold."""
    found, domain = [pieces.probes], pieces.domain
    for entry in (entries[number] for number in missing):
        if len(entry.where.variables) == domain.dimension and (
            look := pilot_sample(entry.where, Edge(domain.bounds, domain))
        ):
            holds = look.values != 0
            if look.shares[holds].sum() > _LEAST_SHARE:
                found.append(Nearest(pieces)(look.points[holds])._replace(shares=look.shares[holds]))
    return Probes(*map(np.concatenate, zip(*found, strict=True)))


def _covering(entries: list[Entry], pieces: Pieces) -> Conditions:
    probes, held = pieces.probes, holding(entries, pieces.probes)
    if len(missing := np.setdiff1d(np.arange(len(entries)), held)):
        probes = _with_narrow_parts(entries, pieces, missing)
        held = holding(entries, probes)
    for number in np.setdiff1d(np.arange(len(entries)), held).tolist():
        if (holding([entries[number]], probes) != UNCOVERED).any():
            raise InputError(
                "matches nothing that the entries before it have left. Move it up, or remove it.", (number,)
            )
        remedy = "Correct its part or where; on a slanted side, give the vertices with all their digits."
        raise InputError(f"matches nothing on the boundary. {remedy}", (number,))
    if (uncovered := held == UNCOVERED).any():
        first = np.argmax(uncovered)
        names = [name for name, which in pieces.names.items() if probes.pieces[first] in which]
        raise InputError(
            f"no entry covers {100 * probes.shares[uncovered].sum():.2g}% of the boundary, as at "
            f"{place(probes.points[first])}{f' on {names[-1]!r}' if names else ''}. Add one without part and where, "
            "for all the rest."
        )
    return Conditions(pieces, entries, probes, held)


def _check(conditions: Conditions) -> None:
    for key in ("flux", "ambient"):
        conditions.at_probes(key)
    if (transfer := conditions.at_probes("transfer")).min() < 0:
        worst = np.argmin(transfer)
        problem = f"is {transfer[worst]:.6g} at {place(conditions.probes.points[worst])}, but must be 0 or more."
        raise InputError(
            f"{problem} A positive one draws u towards ambient.", (int(conditions.held[worst]), "transfer")
        )
    for entry in deciding_entries(conditions.entries):
        cuts = conditions.roles == MIXED if entry.where.callback else conditions.cut_blindly
        if (cuts & entry.pieces).any():
            number = [each is entry for each in conditions.entries].index(True)
            problem = "cuts through a side, for which it must be an expression with a comparison, such as x > 0."
            raise InputError(problem, (number, "where"))


def read_conditions(scope: Scope, listed: Any, domain: Domain, duration: float = 0.0) -> Conditions:
    """With a `duration`, they may depend on t up to then."""
    if not 0 < len(listed) <= _MOST_ENTRIES:
        raise InputError(f"expected one formula, or a list of 1 to {_MOST_ENTRIES} conditions.")
    if domain.dimension > _MOST_DIMENSIONS:
        raise InputError(f"a list of conditions, or a normal, is for up to {_MOST_DIMENSIONS} dimensions.")
    pieces, entries = Pieces.of(domain, duration), []
    for number, block in enumerate(listed):
        with under(number):
            entries.append(_entry(scope, f"boundary[{number}]", block, pieces))
    conditions = _covering(entries, pieces)
    _check(conditions)
    return conditions


def boundary_table(conditions: Conditions) -> dict[str, Array]:
    """Points spread over the boundary, with the entry that holds at each. Every entry has some."""
    probes, rng, rows = conditions.probes, np.random.default_rng(0), []
    for number in range(len(conditions.entries)):
        own = np.flatnonzero(conditions.held == number)
        count = min(len(own), _FEWEST_SHOWN + int(_SHOWN * probes.shares[own].sum()))
        rows.append(own[np.argsort(rng.standard_exponential(len(own)) / probes.shares[own])[:count]])
    shown, kinds = np.concatenate(rows), np.array([entry.condition for entry in conditions.entries])
    table = dict(zip(coordinates(probes.points.shape[1]), probes.points[shown].T, strict=True))
    return table | {"entry": conditions.held[shown], "condition": kinds[conditions.held[shown]]}
