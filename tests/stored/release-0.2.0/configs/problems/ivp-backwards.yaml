# A driven oscillator, on both sides of the time at which it is known.
kind: ivp
A: [[0, 1], [-1, 0]]
f: [0, t]
t0: 1
y0: [1, 2]
at: {line: [-2, 3], points: 11}
components: [0]
tol: 1e-4
exact: t + sin(t - 1)
