kind: elliptic
domain: {ball: {center: [0, 0], radius: 1}}
drift: [1, y]
f: 1
boundary: x*y
at: [[0.2, 0.3]]
tol: 1e-3
