kind: elliptic
domain: {polygon: [[0, 0], [4, 0], [0, 3]]}
boundary: y == 0
f: 1
at: {line: [[0.6, 0.8], [1.4, 1.1]], points: 20}
tol: 1e-2
