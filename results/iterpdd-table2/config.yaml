experiment: iterpdd-table2
profile: paper
seed: 0
problem:
  define: {A: 2*(y - 2)*x, B: 3*(x - 2)*y, u: 2*cos(A) + sin(B) + 3.1, u_x: -4*(y - 2)*sin(A) + 3*y*cos(B), u_y: -4*x*sin(A)
      + 3*(x - 2)*cos(B), laplacian: -8*(x^2 + (y - 2)^2)*cos(A) - 9*((x - 2)^2 + y^2)*sin(B), scale: 1/(1.1 + sin(x + y)),
    b: cos(x + y)*scale, decay: (x^2 + y^2)*scale}
  domain:
    ball:
      center: [1, 1]
      radius: 1
  boundary: u
  f: decay*u - laplacian - b*(u_x + u_y)
  c: -decay
  drift: [b, b]
  diffusion: 1
  kind: elliptic
exact: u
subdomains: 4
nodes: 6
shape: 0.5
mesh_size: 0.03
q: 2.0
fit_steps: {low: 0.001, high: 0.01, count: 100}
fit_samples: 1000
kappa: 1.8
gradient: [u_x, u_y]
tolerance: 0.01
rough: [0.02, 0.1, 0.26, 0.62]
