experiment: fig1
profile: paper
seed: 0
problem:
  define: {}
  kind: integral
  f: exp(x)
  domain: [0, 1]
roulette: 100.0
intervals: {low: 1.0, high: 3162277.6601683795, count: 400}
rmse_points: 27
repeats: 1000
