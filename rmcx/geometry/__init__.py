"""Distances to the boundary of a domain, and closest points on it."""
