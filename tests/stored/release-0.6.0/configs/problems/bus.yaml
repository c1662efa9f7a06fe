# capacitance: Maxwell's matrix of a bus of three wires, whose entries off the diagonal make the crosstalk
kind: capacitance
conductors:                             # in micrometres; times 4π ε0 = 111 aF/µm, an entry is in attofarads
  left: {box: [[0, 10], [0, 1], [0, 1]]}
  middle: {box: [[0, 10], [2, 3], [0, 1]]}
  right: {box: [[0, 10], [4, 5], [0, 1]]}
tol: 0.05
