"""S. Pauli, R. Gantner, P. Arbenz and A. Adelmann, *Multilevel Monte Carlo for the Feynman-Kac Formula for the Laplace
Equation*.
"""
