kind: elliptic
domain: {ball: {center: [0, 0], radius: 1}}
boundary: x^2
drift: [1, x]
at: [[0.5, 0.2]]
tol: 4e-3
