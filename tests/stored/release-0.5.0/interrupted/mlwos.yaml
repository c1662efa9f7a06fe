kind: elliptic
domain: {ball: {center: [0, 0], radius: 1}}
boundary: abs(x)
at: [[0.2, 0.3]]
method: mlwos
tol: 1e-3
