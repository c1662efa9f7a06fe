# elliptic: a chip of 50 W on a copper heat spreader, which is cooled from below
kind: elliptic
domain:                                 # in metres
  union:
    - {box: [[-0.01, 0.01], [-0.01, 0.01], [0, 0.004]]}
    - {box: [[-0.005, 0.005], [-0.005, 0.005], [0.004, 0.005]]}
conductivity: 400                       # copper, in W/(m K)
materials:
  - name: chip
    domain: {box: [[-0.005, 0.005], [-0.005, 0.005], [0.004, 0.005]]}
    conductivity: 130                   # silicon
    f: 50/(0.01*0.01*0.001)             # in W/m^3
boundary:
  - {where: z < 1e-9, transfer: 5e4, ambient: 30}
  - {flux: 0}
at: [[0, 0, 0.005]]                     # the hottest point
totals:
  chip: {mean: chip}
tol: 0.2
