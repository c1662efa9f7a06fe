# Pinillo Esquivel, "Recursive Monte Carlo for linear ODEs", Figure 2.
# "Ours" marks a value that the source does not give.
experiment: fig2
seed: 0

problem:                # (49)-(50): y' = a y and its sensitivity to a
  kind: ivp
  define: {a: 1}
  A: [[a, 0], [1, a]]
  y0: [1, 0]
t: 1
sigma: [10, 1000]       # Poisson rates; a row of panels each
paths: 5
claim_events: 200000    # ours: about this many events per rate test the claims

profiles:
  paper: {}             # the values above
  smoke:
    claim_events: 5000
