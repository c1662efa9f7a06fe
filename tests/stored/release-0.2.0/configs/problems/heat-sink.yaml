# elliptic: a heat sink with three fins, as a mesh with named groups
kind: elliptic
domain: {mesh: heat-sink.obj}       # in metres; its groups are base, fins and ends
diffusion: 200                      # the conductivity, in W/(m K)
boundary:
  - {part: base, flux: 1e5}         # heat flows in, in W/m^2
  - {part: ends, flux: 0}
  - {part: fins, transfer: 2000, ambient: 20}       # cooled by water
at: [[0.015, 0.01, 0], [0.015, 0.01, 0.014]]        # under the middle fin, and at its tip
tol: 1
