"""Estimators for Fredholm equations, and for boundary value problems in that form."""
