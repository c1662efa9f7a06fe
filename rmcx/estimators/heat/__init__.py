"""Estimators for the heat equation on a lattice."""
