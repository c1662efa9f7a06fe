# A heated disc whose conductivity grows towards its rim.
kind: elliptic
domain: {ball: {center: [0, 0], radius: 1}}
conductivity: 1 + x^2 + y^2   # ∇·(k ∇u) + f = 0. With diffusion, it would be k Δu
f: 4
boundary: 0
at: {line: [[0, 0], [1, 0]], points: 6}
tol: 3e-3
exact: log(2/(1 + x^2 + y^2))
