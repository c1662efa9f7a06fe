"""Probabilistic domain decomposition, plain and iterated, after Bernal and Acebrón.

Monte Carlo gives the solution at a few nodes on the cuts between subdomains. Interpolated along the cuts, those values
are boundary data, with which each subdomain is a finite-element problem of its own.
"""
