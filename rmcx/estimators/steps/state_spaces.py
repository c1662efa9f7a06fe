"""The box that a process in all of space never leaves, since its diffusion vanishes there and its drift points inwards.

A step of finite length may overshoot such an edge. The formulas are then read on the edge, which is the full truncation
of Lord, Koekkoek and van Dijk (A comparison of biased simulation schemes for stochastic volatility models).
"""

import numpy as np

from rmcx.arrays import Array, Row, Rows
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.expressions.vectors import Entry, Together

_REACHES = 2.0 ** np.arange(-20, 30)  # from the starts, in units of their size
_HALVINGS = 60
_INSET = 1e-12  # of an edge's distance from the starts: a logarithm of that distance stays finite
_TRIALS, _SPREAD = 32, 0.5  # states on an edge, and how far their other coordinates vary, relative to their size
_VANISHED = 1e-5  # of the value at the start, for a diffusion or a drift on the edge: it may go like a root


def _along_own_axes(data: EllipticData, state: Row, places: Rows) -> Rows:
    """Row i has D_ii at the `state`, with its coordinate i moved to those places."""
    states = np.repeat(state[:, None], places.shape[1], axis=1)
    if isinstance(data.diagonal[0], Entry):  # one formula has them all, and is too long to repeat for each
        states[: len(places)] = places
        return Together(data.diagonal)(states, is_checked=False)
    values = np.empty(places.shape)
    for axis, entry in enumerate(data.diagonal):
        states[axis] = places[axis]
        values[axis], states[axis] = Together([entry])(states, is_checked=False)[0], state[axis]
    return values


def _first_zeros(data: EllipticData, state: Row, nearest: Row, side: int) -> Row:
    """Per axis, beyond the `nearest` place on that side. It is infinite if there is none."""
    axes, sizes = np.arange(len(nearest)), np.where(nearest, np.abs(nearest), 1.0)
    places = nearest[:, None] + side * np.outer(sizes, np.append(0, _REACHES))
    has_vanished = ~(_along_own_axes(data, state, places) > 0)
    is_on_edge = has_vanished[:, 0].copy()
    has_vanished[:, 0] = False
    first = np.argmax(has_vanished, axis=1)
    inner, outer = places[axes, first - 1], places[axes, first]
    for _ in range(_HALVINGS * first.any()):
        middle = (inner + outer) / 2
        is_inside = _along_own_axes(data, state, middle[:, None])[:, 0] > 0
        inner, outer = np.where(is_inside, middle, inner), np.where(is_inside, outer, middle)
    edges = np.where(is_on_edge & (first == 1), nearest, outer + _INSET * (nearest - outer))
    return np.where(first, edges, side * np.inf)


def _holds(data: EllipticData, state: Row, edges: Array, side: int) -> Array:
    """Whether each edge on that side is one at other places and times too."""
    d, rng, own = len(edges), np.random.default_rng(0), edges[:, max(side, 0), None]
    states = state[:, None] * (1 + _SPREAD * rng.uniform(-1, 1, (len(state), _TRIALS)))
    states[:d] = (states[:d] + (state[:d, None] == 0) * rng.uniform(-1, 1, (d, _TRIALS))).clip(*edges.T[..., None])
    states[d] = state[d] * rng.random(_TRIALS)
    diagonal, drift = Together(data.diagonal), Together(data.drift)
    usual = [np.fmax.reduce(np.abs(each(states, is_checked=False)), axis=1)[:, None] for each in (diagonal, drift)]
    is_on = np.isfinite(own) & (rng.random((d, _TRIALS)) < 1 / 2)
    states[:d] = np.where(is_on, own, states[:d])
    is_edge = np.abs(diagonal(states, is_checked=False)) < _VANISHED * usual[0]
    is_edge &= side * drift(states, is_checked=False) <= _VANISHED * usual[1]
    return (is_edge | ~is_on).all(axis=1)


def state_space(data: EllipticData, starts: Array) -> Array | None:
    """Rows (low, high), if any of them is finite."""
    d, state = data.domain.dimension, starts[np.argmax(starts[:, -1])]
    if data.domain.form != "space" or all(entry.constant is not None for entry in data.diagonal):
        return None
    hull = {-1: starts[:, :d].min(axis=0), 1: starts[:, :d].max(axis=0)}
    found = np.column_stack([_first_zeros(data, state, nearest, side) for side, nearest in hull.items()])
    edges = np.where(np.column_stack([_holds(data, state, found, side) for side in hull]), found, [-np.inf, np.inf])
    return edges if np.isfinite(edges).any() else None
