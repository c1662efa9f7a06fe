"""Reads the `conductors` of a capacitance problem, or its one body."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

from rmcx.errors import InputError, under
from rmcx.expressions.scopes import Scope, describe
from rmcx.geometry import composites
from rmcx.geometry.domains import Domain
from rmcx.geometry.gaps import contact
from rmcx.problems.domains import read_domain
from rmcx.problems.kinds.elliptic.boundary import place

_MOST_CONDUCTORS = 100  # each step of a walk asks them all, and each has a row of its own


def read_body(scope: Scope, block: Any) -> Domain:
    body = read_domain(scope, block, may_be_sheet=True)
    if body.dimension != 3:
        raise InputError(f"must be a body in three dimensions, but has {body.dimension}.")
    if body.is_unbounded:
        raise InputError("must be the body itself, and not the space outside it.")
    composites.check_composite(composites.outside(body))
    return body


def read_conductors(scope: Scope, listed: Any) -> dict[str, Domain]:
    if not isinstance(listed, Mapping):
        example = "{left: {ball: ...}, right: {box: ...}}"
        raise InputError(f"expected names, each with its body, as in {example}, but got {describe(listed)}.")
    blocks, bodies = {name: block for name, block in listed.items() if block is not None}, {}
    if not 0 < len(blocks) <= _MOST_CONDUCTORS:
        raise InputError(f"has {len(blocks):,} bodies, but must have from 1 to the limit of {_MOST_CONDUCTORS}.")
    for name, block in blocks.items():
        with under(name):
            bodies[str(name)] = read_body(scope, block)
    for (first, one), (second, other) in combinations(bodies.items(), 2):
        if (point := contact(one, other)) is not None:
            raise InputError(
                f"touches or overlaps {first} at {place(point)}, so they cannot have different potentials. Leave a "
                "gap, or make them one conductor with union. A body is solid: a shield needs a cavity, by difference.",
                (second,),
            )
    return bodies
