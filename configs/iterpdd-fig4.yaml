# Bernal and Acebrón, "A multigrid-like algorithm for probabilistic domain decomposition", Figure 4.
# "Ours" marks a value that the source does not give.
experiment: iterpdd-fig4
seed: 0

problem:                # (95). The paper only draws its domain; the disc is ours.
  kind: elliptic
  domain: {ball: {center: [1, 1], radius: 1}}
  define:
    A: 2*(y - 2)*x
    B: 3*(x - 2)*y
    u: 2*cos(A) + sin(B) + 3.1
    u_x: -4*(y - 2)*sin(A) + 3*y*cos(B)
    u_y: -4*x*sin(A) + 3*(x - 2)*cos(B)
    laplacian: -8*(x^2 + (y - 2)^2)*cos(A) - 9*((x - 2)^2 + y^2)*sin(B)
    scale: 1/(1.1 + sin(x + y))
    b: cos(x + y)*scale
    decay: (x^2 + y^2)*scale
  drift: [b, b]
  c: -decay
  f: decay*u - laplacian - b*(u_x + u_y)
  boundary: u
exact: u                # to measure errors
subdomains: 4           # vertical strips of equal width
nodes: 6                # on each cut
shape: 0.5              # ours: the multiquadrics are sqrt(1 + (shape r)^2)
mesh_size: 0.03         # ours
q: 2                    # the noise is counted at this many standard errors
fit_steps: {low: 0.001, high: 0.01, count: 100}     # Algorithm 2
fit_samples: 1000       # walks per node and step
kappa: 1.8              # the cost of a step with the control variate; run.json of iterpdd-table3 has the measured one
tolerances: [0.04, 0.02, 0.01, 0.005, 0.0025]   # a_0

# The rest is ours.
rough: [0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.3, 0.44, 0.62]      # a_1; the predicted best ones are added
repeats: 12             # rough solutions per a_1, as far as the budget goes, but at least 2
budget: 5e7             # steps for those of one a_1
samples: 1000           # walks per node at a_0, which all rough solutions share

profiles:
  paper: {}             # the values above
  smoke:
    fit_steps: {count: 10}
    tolerances: [0.04, 0.02]
    rough: [0.15, 0.3, 0.62]
    repeats: 2
    samples: 200
  full:
    repeats: 3          # the paper has one run per marker
    cost_model: false   # every level is run to its tolerance, so budget and samples play no part
