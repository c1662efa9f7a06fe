# elliptic: the steady temperature of a heated plate with a window
kind: elliptic
domain:
  polygon: [[0, 0], [4, 0], [4, 2], [2.5, 3.5], [2.5, 4], [0, 4]]
  holes: [[[1, 1], [2, 1], [2, 2.5], [1, 2.5]]]
f: 10                   # the source, in Laplacian(u) + f = 0
boundary: x             # the value of u on every edge
at: {grid: 81}
samples: 20000          # at each point; or ask for an error, as in tol: 0.05
