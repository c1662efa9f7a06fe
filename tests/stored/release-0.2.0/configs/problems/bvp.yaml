# bvp: y'' = q(t) y + f(t), with y given at both ends
kind: bvp
q: 1 + t^2
f: -(pi^2 + 1 + t^2) * sin(pi*t) - (1 + t^2) * t
interval: [0, 1]
boundary: [0, 1]        # y at the left end and at the right end
at: {grid: 11}          # or a list, or a CSV file
tol: 1e-4
method: coupled         # or auto, recursive, euler
exact: sin(pi*t) + t
