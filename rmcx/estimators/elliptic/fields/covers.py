"""Covers points with balls that lie in the domain. The cover is fixed before any walk, so estimates stay linear."""

from typing import NamedTuple

import numpy as np
import scipy  # its subpackages load when they are first used

from rmcx.arrays import Array, Values

# A ball serves the points within this share of its radius. There, a walk counts as about a fifth of one from the point.
SERVED = {2: 0.8, 3: 0.7}
_CLEAR = 0.99  # of the clearance: the walks start inside
_PASSED_OVER = 0.3  # of what a ball would have served: if it had too few points, so would those about the points there


class Ball(NamedTuple):
    """About the point `centre`. Both that and the `points` are indices."""

    centre: int
    radius: float
    points: Array


def dilution(d: int, share: Values) -> Array:
    """The mean square of the Poisson kernel, at that `share` of the radius: so many walks count as one."""
    return (1 + share**2) / (1 - share**2) ** (d - 1)


def radii_for(clearance: Array, widest: float) -> Array:
    """Of the ball about each point."""
    return np.minimum(_CLEAR * clearance, widest)


def cover(at: Array, clearance: Array, radii: Array, fewest: float) -> list[Ball]:
    """The deepest point that is not yet served gets the next ball, if that would serve at least the `fewest` more."""
    tree, balls = scipy.spatial.KDTree(at), []
    served_radii = SERVED[at.shape[1]] * radii
    is_served, is_tried = np.zeros(len(at), bool), tree.query(at, [2])[0][:, 0] >= served_radii
    for centre in np.argsort(-clearance, kind="stable"):
        if is_served[centre] or is_tried[centre]:
            continue
        near = np.array(tree.query_ball_point(at[centre], served_radii[centre], return_sorted=True))
        points = near[~is_served[near]]
        if len(points) >= fewest:
            is_served[points] = True
            balls.append(Ball(int(centre), float(radii[centre]), points))
        else:
            is_tried[points] |= np.linalg.norm(at[points] - at[centre], axis=1) < _PASSED_OVER * served_radii[centre]
    return balls
