# Bernal and Acebrón, "A multigrid-like algorithm for probabilistic domain decomposition", Table 2.
# "Ours" marks a value that the source does not give.
experiment: iterpdd-table2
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
gradient: [u_x, u_y]    # for the columns 'exact' and 'lookup' alone
tolerance: 0.01         # a_0
rough: [0.02, 0.10, 0.26, 0.62]     # a_1

profiles:
  paper: {}             # the values above
  smoke:
    fit_steps: {count: 10}
    tolerance: 0.08
    rough: [0.15, 0.3, 0.62]
  full:
    cost_model: false   # PlainPDD is run at a_0 and at every a_1
