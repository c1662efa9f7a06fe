"""Particle methods for conservation laws on the line."""
