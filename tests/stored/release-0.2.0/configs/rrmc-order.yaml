# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Example 3.2.1 and Conjecture 3.2.2.
# "Ours" marks a value that the source does not give.
experiment: rrmc-order
seed: 0

problem:                # y' = y
  kind: ivp
  A: [[1]]
  y0: [1]
t: 10                   # as in Figure 8

system:                 # ours: A(t) does not commute with itself, and there is a source
  kind: ivp
  A: [[-t, 1 + sin(3*t)], [-1, cos(t)/2]]
  f: [cos(2*t), t]
  y0: [1, 0.5]
system_t: 2             # ours

step: {low: 2^-10, high: 2^-3, count: 8}        # ours: h, spaced geometrically
repeats: 1000           # ours: samples behind each RMSE

profiles:
  paper: {}             # the values above
  smoke:
    step: {low: 2^-7, count: 5}
    repeats: 25
