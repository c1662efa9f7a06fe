# elliptic: the potential and the field in a coaxial cable
kind: elliptic
domain:
  difference:
    - {ball: {center: [0, 0], radius: 3.6}, name: shield}
    - {ball: {center: [0, 0], radius: 1}, name: core}
boundary:
  - {part: core, value: 1}
  - {part: shield, value: 0}
at: {line: [[1.4, 0], [3.2, 0]], points: 4}
gradient: true          # minus the electric field
tol: 1e-2
exact: log(3.6/hypot(x, y)) / log(3.6)
