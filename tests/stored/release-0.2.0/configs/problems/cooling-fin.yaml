# elliptic: an aluminium cooling fin, 50 mm by 4 mm, hot at its root and cooled by air
kind: elliptic
domain: {box: [[0, 0.05], [0, 0.002]]}      # its upper half, in metres
diffusion: 200                              # the conductivity, in W/(m K)
boundary:
  - {part: left, value: 100}
  - {part: bottom, flux: 0}                 # the plane of symmetry
  - {transfer: 400, ambient: 20}            # all the rest; the transfer is in W/(m^2 K)
at: {line: [[0, 0.001], [0.05, 0.001]], points: 9}
tol: 1
