# A plate with a hole cools through its left side and by convection at the hole: a field per time.
kind: parabolic
domain: {difference: [{box: [[0, 2], [0, 1]]}, {ball: {center: [1.3, 0.5], radius: 0.25}, name: hole}]}
initial: 1
boundary:
  - {part: left, value: 0}
  - {part: hole, transfer: 5, ambient: 0}
  - {flux: 0}
at: {grid: [25, 13]}
times: [0.02, 0.1, 0.3]
samples: 500
