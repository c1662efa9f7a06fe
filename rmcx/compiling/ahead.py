"""Compiles kernels on the other cores, before a solve asks for them.

Numba compiles on one core. So the first kernel that a solve misses in the cache starts some helper processes. They hear
of each miss, and fill the cache with the kernels that tend to be needed along with it. They end with the solve.
"""

import gc
import os
import select
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from subprocess import DEVNULL, PIPE

from rmcx.compiling import cache, installations, library
from rmcx.compiling.decorators import IN_SINGLE
from rmcx.compiling.keys import PACKAGE

_MOST_HELPERS = 3  # each takes 150 MB and a second to start, and a solve has only some ten seconds to share out
_PIPE_BYTES = 1 << 16

# Kernels that are needed together, by the beginnings of their names, and roughly in the order of their first calls.
# The commonest groups come first. A kernel that is left out is compiled when it is called.
GROUPS = {
    "every walk": (
        "wavefront.walkers",
        "wavefront.noise._on_circle",
        "statistics.moments",
        "wavefront.hilbert",
        "wavefront.array_rqmc._deal",
    ),
    "balls": (
        "estimators.elliptic.walk_on_spheres",
        "geometry.shapes._measure_ball",
        "wavefront.noise._on_sphere",
        "geometry.shapes._project_on_ball",
    ),
    "polygons and meshes": (
        "geometry.cells",
        "geometry.cell_queries._search_triangles",
        "geometry.cell_queries._descend",
        "geometry.cell_queries._bound_by_leaves",
        "geometry.cell_queries._search_edges",
        "geometry.cell_queries.find_sides",
        "geometry.faceted",
        "geometry.cell_queries.move_onto",
    ),
    "walk on stars": (
        "geometry.nearest.search_list",
        "geometry.nearest.closest_on_listed",
        "estimators.elliptic.reflecting.star_choice",
        "geometry.rays.cast_at_plates",
        "estimators.elliptic.reflecting.star_steps",
        "estimators.elliptic.reflecting.walls._list_lines",
        "estimators.elliptic.reflecting.walls._weigh",
        "estimators.elliptic.reflecting.walls._add_up",
        "estimators.elliptic.reflecting.walk_on_stars",
        "estimators.elliptic.controls._add_cubics",
        "estimators.elliptic.roulette",
    ),
    "Euler steps": (
        "estimators.steps.euler._root",
        "estimators.elliptic.gradient_tables._in_the_plane",
        "wavefront.normals.draw_normals",
        "estimators.steps.euler._move",
        "estimators.elliptic.gobet_menozzi",
    ),
    "heat balls": ("estimators.parabolic.heat_balls", "estimators.parabolic.motions"),
    "sources": ("wavefront.noise._uniforms", "estimators.elliptic.ball_terms"),
    "bridged steps": (
        "estimators.steps.trapezoidal_rule",
        "wavefront.noise._exponentials",
        "estimators.steps.bridged_steps",
        "estimators.steps.exits",
    ),
    "materials": (
        "geometry.regions",
        "geometry.segments",
        "estimators.elliptic.interfaces.walk._end_in_shell",
        "estimators.elliptic.interfaces.walk._begin_stars",
        "estimators.elliptic.interfaces.uphill._of_plates",
        "estimators.elliptic.interfaces.walk._limit",
        "estimators.elliptic.interfaces.walk._settle",
        "estimators.elliptic.interfaces.wall_terms",
        "estimators.elliptic.interfaces.moves",
    ),
    "walls of polygons and meshes": (
        "geometry.nearest.search_hierarchy",
        "geometry.nearest.closest_on_facets",
        "geometry.silhouettes._of_ridges",
        "geometry.rays.cast_at_hierarchy",
        "estimators.elliptic.reflecting.walls._sight_lines",
    ),
}


class _Helpers:
    def __init__(self, count: int) -> None:
        self._unstarted, self._owner, self._lock = count, os.getpid(), threading.Lock()
        self._processes: list[subprocess.Popen[bytes]] = []

    def _start(self) -> None:
        """They import what this process would. Ctrl-C does not reach their session, and their errors are not ours."""
        command = [sys.executable, "-P", "-m", __name__]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with self._lock:
            count, self._unstarted = self._unstarted, 0
            for _ in range(count):
                process = subprocess.Popen(
                    command, 0, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, env=environment, start_new_session=True
                )
                self._processes.append(process)

    def report(self, name: str) -> None:
        """A forked worker may report to the helpers too, but it starts none."""
        if not name.startswith(f"{PACKAGE.name}."):  # a formula's kernel says nothing about the library
            return
        with suppress(OSError, ValueError):  # without helpers, the solve only takes longer
            if os.getpid() == self._owner:
                self._start()
        for process in self._processes:
            with suppress(OSError, ValueError):
                if process.stdin:
                    process.stdin.write(f"{name}\n".encode())

    def stop(self) -> None:
        """What one has left half written has no seal, and is compiled again."""
        with self._lock:
            self._unstarted = 0
        for process in self._processes:
            with process:
                process.kill()


@contextmanager
def compiling_ahead(cores: int) -> Iterator[None]:
    """On Windows it does nothing, since the cache has no locks there."""
    helpers = _Helpers(0 if sys.platform == "win32" else min(cores - 1, _MOST_HELPERS))
    cache.MISS_LISTENERS.append(helpers.report)
    try:
        yield
    finally:
        cache.MISS_LISTENERS.remove(helpers.report)
        helpers.stop()


def groups_by_name() -> list[list[str]]:
    names = [name for name in library.kernel_names() if not name.endswith(IN_SINGLE)]  # a solve has no use for those
    return [
        [name for beginning in group for name in names if name.startswith(f"{PACKAGE.name}.{beginning}")]
        for group in GROUPS.values()
    ]


def next_kernel(groups: list[list[str]], missed: list[str]) -> str | None:
    """From the group of the latest miss that has any left, and from its end, so as to stay out of the solve's way."""
    wanted = [group for name in reversed(missed) for group in groups if name in group]
    candidates = (name for group in wanted + groups for name in reversed(group))
    return next((name for name in candidates if not installations.has_begun(name)), None)


def _help() -> None:
    """Until no kernel is left, or the solve has closed the pipe."""
    gc.disable()  # Numba makes many objects that live to the end
    groups, reports, pipe, done = groups_by_name(), b"", sys.stdin.fileno(), set()
    while True:
        while select.select([pipe], [], [], 0)[0]:
            if not (report := os.read(pipe, _PIPE_BYTES)):
                return
            reports += report
        name = next_kernel(groups, reports.decode().split())
        if name is None or name in done:  # it comes up again if the cache cannot be written
            return
        library.load(None, name)
        done.add(name)


if __name__ == "__main__":
    _help()
