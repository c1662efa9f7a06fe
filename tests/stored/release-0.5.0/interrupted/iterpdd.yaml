kind: elliptic
domain: {ball: {center: [0, 0], radius: 1}}
drift: [1, 0]
f: 1
boundary: x*y
at: [[0.2, 0.3]]
method: iterpdd
subdomains: 2
nodes: 6
tol: 1e-2
