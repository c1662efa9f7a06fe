# Reaction and diffusion in a spherical pellet: y'' + (2/t) y' = 4 y, level at the centre and 1 at the surface.
kind: bvp                   # y'' = p y' + q y + f
p: -2/t
q: 4
interval: [0, 1]
boundary: [{slope: 0}, 1]   # an end may also be {transfer: k, ambient: a}
at: {grid: 9}
tol: 1e-3
exact: where(t > 0, sinh(2*t)/t, 2)/sinh(2)
