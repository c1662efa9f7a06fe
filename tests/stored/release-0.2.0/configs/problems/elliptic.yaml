# elliptic: Laplace's equation in a triangle, by walk on spheres
kind: elliptic
domain: {polygon: [[0, 0], [4, 0], [0, 3]]}     # or box, ball, intersection, mesh
boundary: x^2 - y^2
# f: 0                  # a source
# c: 0                  # at most 0
at: [[1, 1], [2, 0.5]]  # or a CSV file, or {grid: 50}
tol: 5e-3
method: auto            # wos, mlwos, euler, pdd or iterpdd
exact: x^2 - y^2
