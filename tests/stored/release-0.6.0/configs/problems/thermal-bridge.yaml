# elliptic: a thermal bridge, where a concrete floor passes through a wall's insulation
kind: elliptic
domain: {box: [[0, 0.3], [0, 0.5]]}     # in metres: the wall above the floor's middle, with the room on the left
conductivity: 0.6                       # brick, in W/(m K)
materials:                              # the first that holds a point counts
  - {name: concrete, domain: {box: [[0, 0.3], [0, 0.1]]}, conductivity: 2}
  - {name: insulation, domain: {box: [[0.2, 0.3], [0, 0.5]]}, conductivity: 0.04}
boundary:
  - {part: left, transfer: 7.7, ambient: 20}
  - {part: right, transfer: 25, ambient: -10}
  - {flux: 0}
at: {line: [[0, 0], [0, 0.5]], points: 9}       # up the inner surface, which is coldest at the floor
totals:
  loss: {flow: right}                   # in W per metre of the floor's edge
  inner_surface: {mean: left}
tol: 0.4
