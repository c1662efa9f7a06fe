# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", section 2.6.
# "Ours" marks a value that the source does not give.
experiment: poisson-forms
seed: 0

problem:                # (49)-(50): y' = a y and its sensitivity to a
  kind: ivp
  define: {a: 1}
  A: [[a, 0], [1, a]]
  y0: [1, 0]
system:                 # ours: A(t) does not commute with itself, and there is a source
  kind: ivp
  A: [[-t, 1 + sin(3*t)], [-1, cos(t)/2]]
  f: [cos(2*t), t]
  y0: [1, 0.5]
t: 1
sigma: 5                # ours: the Poisson rate
variance_sigma: {low: 2, high: 128, count: 7}   # ours: rates at which the variance for y' = y is drawn
samples: 1e6            # ours: per form

profiles:
  paper: {}             # the values above
  smoke:
    samples: 1e4
