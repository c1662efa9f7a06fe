kind: elliptic
domain: {polygon: [[0, 0], [4, 0], [0, 3]]}
boundary: y == 0
f: 1
at: [[1, 1]]
method: wos
tol: 2e-3
