"""Estimators of integrals."""
