kind: elliptic
domain: {box: [[0, 2], [0, 1]]}
boundary: x*y
f: 1
at: [[0.5, 0.5]]
method: mlwos
tol: 1e-3
