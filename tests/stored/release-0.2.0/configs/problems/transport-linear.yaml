# transport: convection and diffusion of a signed wave packet
kind: transport
initial: x * exp(-x^2)
flux: 2 * u
diffusion: 0.1
interval: [-2, 6]
time: 1
cells: 160
tol: 5e-3
define:
  w: 1 + 0.4*t
exact: (x - 2*t) * exp(-(x - 2*t)^2 / w) / w^1.5
