# elliptic: a drift and an anisotropic, varying diffusion, by the Gobet-Menozzi scheme
kind: elliptic
domain: {ball: {center: [0, 0], radius: 1}}
define:
  u: exp(x) * sin(y)
  u_y: exp(x) * cos(y)
diffusion: [[2 + x, y/2], [y/2, 1]]     # the sum of D_ij times the second derivatives
drift: [y, -1]
c: -x^2
f: -(1 + x + y - x^2) * u + (1 - y) * u_y
boundary: u
at: [[0, 0], [0.5, 0.5], [0, 0.99]]
tol: 1e-2
# step: 1e-3            # left out, it follows from tol
exact: u
