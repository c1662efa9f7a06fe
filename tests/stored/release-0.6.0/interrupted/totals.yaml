kind: elliptic
domain:
  box:
  - [0, 1]
materials:
- name: core
  domain:
    box:
    - [0.3, 0.7]
  conductivity: 4
boundary:
- {part: x-, value: 1}
- {part: x+, transfer: 5, ambient: 0}
at:
- [0.5]
- [0.85]
totals:
  supply: {flow: x-}
samples: 4000
