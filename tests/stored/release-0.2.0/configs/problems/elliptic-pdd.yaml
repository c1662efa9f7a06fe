# elliptic: a whole field on an L-shaped plate, by iterated domain decomposition; add --out DIR for the plot
kind: elliptic
domain: {polygon: [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]}
define:
  u: exp(x/2) * cos(y)
diffusion: 1 + x*y
drift: [1, 0]
f: (1/4 + 3/4 * x*y) * u
boundary: u
at: {grid: 41}
tol: 5e-2
method: iterpdd         # pdd does without the rough solutions, and is slower
subdomains: 4           # vertical strips
nodes: 8                # on each cut
exact: u
