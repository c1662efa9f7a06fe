"""Boundary formulas at the points that walks really end on."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx.problems.kinds.elliptic.equation import EllipticEquation
from rmcx.problems.kinds.elliptic.ties import find_ties

SCALES, SHIFTS = st.sampled_from([1e-9, 1e-3, 0.7, 1, 3e5]), st.sampled_from([0, 0.1, 17, 1e6])


def values_on(domain, text, **define):
    data = EllipticEquation(domain=domain, boundary=text, define=define).build()
    points = data.domain.boundary_points(300)
    return data.boundary(*points.T), points


@settings(max_examples=20)
@given(SCALES, SHIFTS)
def test_on_any_circle(radius, shift):
    a, b = shift * radius, -3 * shift * radius
    disc, define = (
        {"ball": {"center": [a, b], "radius": radius}},
        {"a": a, "b": b, "R": radius, "r2": "(x-a)^2 + (y-b)^2"},
    )
    always = ["r2 >= R^2", "r2 == R^2", "sqrt(r2) <= R", "floor(r2/R^2)", "ceil(r2/R^2)", "1 + sign(r2 - R^2)"]
    always += ["not r2 > R^2", "not r2 != R^2", "1 + mod(r2/R^2, 1)", "log(r2) >= 2*log(R)", "sqrt(R^2 - r2) <= 0"]
    for text in always:
        assert np.all(values_on(disc, text, **define)[0] == 1), text


@pytest.mark.parametrize(
    ("text", "is_plain"),
    [
        ("(x^2 + (y + 1)^2)^-0.5", True),
        ("sqrt(x*x + 2*exp(y)*abs(x) + y^4)", True),
        ("sqrt(1 - x^2 - y^2)", False),
        ("sqrt(x^2 + y^2 + -1)", False),
        ("sqrt(x^2*y^3 + abs(x^2*y^3))", False),
        ("sqrt(x^2 + y^2) * (1 - x^2 - y^2)^1.5", False),
    ],
)
def test_only_a_root_that_may_be_of_a_negative_number_is_guarded(text, is_plain):
    g = EllipticEquation(domain={"ball": {"center": [0, 0], "radius": 1}}, boundary=text).build().boundary
    angles = np.linspace(0, 6, 300)
    assert g.is_plain == is_plain and np.isfinite(g.unchecked(np.cos(angles), np.sin(angles))).all()


@settings(max_examples=20)
@given(SCALES, SHIFTS)
def test_on_any_slanted_side(size, shift):
    a = shift * size
    triangle = {"polygon": [["a", "a"], ["a + s", "a"], ["a + s/2", "a + s*sqrt(3)/2"]]}
    values, points = values_on(triangle, "y - a >= sqrt(3)*(x - a)", a=a, s=size)
    x, y = ((points - a) / size).T
    assert np.array_equal(values, np.abs(y - np.sqrt(3) * x) < 1e-6)
    assert 0.2 < values.mean() < 0.6


@pytest.mark.parametrize(
    "domain", [{"box": [[0, 100], [0, 100]]}, {"polygon": [[0, 0], [100, 0], [100, 100], [0, 100]]}]
)
@pytest.mark.parametrize("text", ["y > 100 - 1e-12", "abs(y - 100) < 1e-12", "y > 99.999999", "y >= 1000*0.1"])
def test_a_margin_of_the_users_keeps_its_meaning(domain, text):
    values, points = values_on(domain, text)
    assert np.array_equal(values, points[:, 1] == 100)


@pytest.mark.parametrize(
    ("apex", "boundary", "warning"),
    [
        (0.866, "y >= sqrt(3)*x", "last digit of the vertices"),
        (0.866, "y > sqrt(3)*x - 1e-3", ""),
        (0.866, "sin(60*x) > 0", ""),
        (0.866025, "y >= sqrt(3)*x", ""),
        (0.75**0.5, lambda x, y: y >= 3**0.5 * x, "rounding decides"),
        (0.75**0.5, lambda x, y: (y <= 0) + (x > 0.3), ""),
    ],
)
def test_a_tie_that_cannot_be_settled_is_pointed_out(apex, boundary, warning):
    data = EllipticEquation(domain={"polygon": [[0, 0], [1, 0], [0.5, apex]]}, boundary=boundary).build()
    warnings = find_ties(data.boundary, data.domain).warnings
    assert [(each.code, warning in each.text) for each in warnings] == [("rounding-decides", True)] * bool(warning)
