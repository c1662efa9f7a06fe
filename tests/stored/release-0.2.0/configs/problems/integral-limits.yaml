# An integral over a wedge that reaches to infinity: x from 0 on, and y from x on.
kind: integral
f: j0(x)*exp(-y)
domain:                     # the outermost limits first; or any domain, such as {space: 3} or a ball
  - [0, inf]
  - [x, inf]
rtol: 1e-5
exact: 1/sqrt(2)
