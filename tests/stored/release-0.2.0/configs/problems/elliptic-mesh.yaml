# elliptic: the potential inside a triangle mesh, by multilevel walk on spheres
kind: elliptic
domain: {mesh: octahedron.obj}      # a closed OBJ, STL, PLY, OFF or GLB file
boundary: 1 / sqrt((x - 2)^2 + y^2 + z^2)
at: [[0, 0, 0], [0.5, 0.2, 0.1]]
tol: 5e-4
method: mlwos
ratio: 16               # each level divides the shell by this
exact: 1 / sqrt((x - 2)^2 + y^2 + z^2)
