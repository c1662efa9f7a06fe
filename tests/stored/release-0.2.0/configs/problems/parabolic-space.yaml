# A bell spreads, drifts and grows in all of a space of ten dimensions.
kind: parabolic
define: {rest: x2^2 + x3^2 + x4^2 + x5^2 + x6^2 + x7^2 + x8^2 + x9^2 + x10^2}
domain: {space: 10}
drift: [1, 0, 0, 0, 0, 0, 0, 0, 0, 0]
c: 2
initial: exp(-(x1^2 + rest)/4)
at: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
times: {line: [0, 1], points: 11}
tol: 1e-3
exact: exp(2*t - ((x1 + t)^2 + rest)/(4 + 4*t))/(1 + t)^5
