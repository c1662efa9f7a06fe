# ivp: a driven oscillator, y'' + y = cos(w t), as a system y' = A y + f
kind: ivp
define: {w: 2}          # named constants and sub-expressions
A: [[0, 1], [-1, 0]]    # entries may depend on t
f: [0, cos(w*t)]
y0: [0, 0]
at: [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]
tol: 1e-5
method: auto            # or poisson, adjoint, rrmc
exact:
  - (cos(t) - cos(w*t)) / (w^2 - 1)
  - (w*sin(w*t) - sin(t)) / (w^2 - 1)
