"""Estimators of the first passage of a Brownian motion."""
