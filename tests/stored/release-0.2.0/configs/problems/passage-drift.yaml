# A down-and-out call: the stock follows a geometric Brownian motion, and the option dies at 90.
kind: passage
define: {r: 0.05, strike: 100}
drift: r*x                  # dX = drift dt + volatility dW
volatility: 0.25*x
lower: 90
horizon: 1                  # between two barriers it may be left out
payoff: exp(-r*t)*max(x - strike, 0)
at: {line: [90, 120], points: 7}
tol: 0.02
