kind: elliptic
domain: {box: [[0, 0.6], [0, 1]]}
diffusion: 52
boundary:
  - {part: bottom, value: 100}
  - {part: left, flux: 0}
  - {transfer: 750, ambient: 0}
at: [[0.6, 0.2]]
tol: 0.1
