# elliptic: a screened Poisson equation on a plate with a hole, on a grid; add --out DIR for the plot
kind: elliptic
domain:
  polygon: [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]
  holes:
    - [[0.3, 0.3], [0.7, 0.3], [0.7, 0.7], [0.3, 0.7]]
define:
  u: sin(2*x) * cos(y)
boundary: u
c: -2
f: 7 * u                # so that u solves Laplacian(u) + c u + f = 0
at: {grid: 41}          # the points outside the domain are left out
samples: 2000
exact: u
