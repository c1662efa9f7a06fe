"""The rivals of the contest: quadratic finite elements and finite differences, solved by algebraic multigrid.

Each takes its resolution, does all its work from the mesh on, and returns u at a point and the number of unknowns.
"""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.models.poisson import laplace, mass, unit_load

from rmcx.arrays import Array, squared_distances

Answer = tuple[float, int]

_RESIDUAL = 1e-6  # relative: far below the 0.1% that is asked for


def _by_multigrid(matrix: Any, load: Array, **unused: Any) -> Array:
    """Conjugate gradients, preconditioned by smoothed aggregation."""
    import pyamg

    return np.asarray(
        pyamg.smoothed_aggregation_solver(sparse.csr_matrix(matrix)).solve(load, tol=_RESIDUAL, accel="cg")
    )


def _value_at(point: Array, basis: Any, u: Array) -> float:
    return float((basis.probes(np.reshape(point, (-1, 1))) @ u)[0])


def convecting_plate(size: tuple[float, float], cooling: float, point: Array, cells: int) -> Answer:
    """u = 1 on the bottom, no flux on the left, and ∂u/∂n = -cooling · u elsewhere, with `cells` across the width."""
    width, height = size
    mesh = skfem.MeshTri.init_tensor(
        np.linspace(0, width, cells + 1), np.linspace(0, height, round(cells * height / width) + 1)
    )
    basis = skfem.Basis(mesh, skfem.ElementTriP2())
    cooled = basis.boundary(mesh.facets_satisfying(lambda x: np.isclose(x[0], width) | np.isclose(x[1], height)))
    matrix, hot = laplace.assemble(basis) + cooling * mass.assemble(cooled), basis.get_dofs(lambda x: x[1] == 0)
    u = basis.zeros()
    u[hot] = 1
    u = skfem.solve(*skfem.condense(matrix, x=u, D=hot), solver=_by_multigrid)
    return _value_at(point, basis, u), basis.N


def _tetrahedra(centres: Array, radius: float, longest: float, per_radius: float) -> Any:
    from netgen import csg

    solid = csg.OrthoBrick(csg.Pnt(0, 0, 0), csg.Pnt(1, 1, 1))
    for centre in centres:
        solid -= csg.Sphere(csg.Pnt(*centre), radius)
    geometry = csg.CSGeometry()
    geometry.Add(solid)
    mesh = geometry.GenerateMesh(maxh=longest, curvaturesafety=per_radius)
    corners = mesh.Elements3D().NumPy()["nodes"][:, :4] - 1
    return skfem.MeshTet(np.ascontiguousarray(mesh.Coordinates().T), np.ascontiguousarray(corners.T))


def _curved(mesh: Any, centres: Array, radius: float) -> Any:
    """With the middles of the edges on the pores moved onto their spheres."""
    quadratic = skfem.MeshTet2.from_mesh(mesh)
    nodes, on_boundary = quadratic.doflocs.T.copy(), quadratic.dofs.get_facet_dofs(mesh.boundary_facets()).flatten()
    nearest = centres[squared_distances(nodes[on_boundary], centres).argmin(axis=1)]
    offsets = nodes[on_boundary] - nearest
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    nodes[on_boundary] = np.where(lengths < radius, nearest + offsets * radius / lengths, nodes[on_boundary])
    return replace(quadratic, doflocs=np.ascontiguousarray(nodes.T))


def porous_block(centres: Array, radius: float, point: Array, resolution: tuple[float, float]) -> Answer:
    """-Δu = 1 in the unit cube without those balls, and u = 0 on all of the boundary. Netgen makes the mesh.

    The `resolution` is the longest edge, and the number of elements per radius of a pore.
    """
    mesh, element = _tetrahedra(centres, radius, *resolution), skfem.ElementTetP2()
    basis = skfem.Basis(_curved(mesh, centres, radius), element, intorder=2)
    system = skfem.condense(laplace.assemble(basis), unit_load.assemble(basis), D=basis.get_dofs())
    u = skfem.solve(*system, solver=_by_multigrid)
    return _value_at(point, skfem.Basis(mesh, element, intorder=1), u), basis.N


def _centre_of_grid(d: int, cells: int) -> float:
    line = cells**2 * sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(cells - 1, cells - 1))
    matrix = reduce(sparse.kronsum, [line] * d)
    return float(_by_multigrid(matrix, np.ones(matrix.shape[0]))[matrix.shape[0] // 2])


def box(d: int, cells: int) -> Answer:
    """-Δu = 1 in the unit box and u = 0 on its boundary, at the centre, with an even number of `cells` per axis.

    Central differences on that grid and on the next coarser one are extrapolated, which raises their order to 4.
    """
    fine, coarse = _centre_of_grid(d, cells), _centre_of_grid(d, cells - 2)
    return fine + (fine - coarse) / ((cells / (cells - 2)) ** 2 - 1), (cells - 1) ** d
