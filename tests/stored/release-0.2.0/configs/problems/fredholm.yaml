# fredholm: phi(t) = f(t) + the integral of kernel(t, s) phi(s) ds
kind: fredholm
f: exp(t) - t/2
kernel: t*s/2
interval: [0, 1]
at: [0.25, 0.5, 0.75, 1]
rtol: 1e-4              # relative to each estimate; with tol as well, the looser of the two holds
confidence: 0.99
method: coupled         # or recursive
exact: exp(t)
