# capacitance: the unit cube, in units in which a ball's capacitance is its radius
kind: capacitance
domain: {box: [[0, 1], [0, 1], [0, 1]]}     # or any other body, such as {mesh: part.stl}
tol: 1e-3
exact: 0.66067813       # Helsing and Perfekt, On the polarizability and capacitance of the cube
