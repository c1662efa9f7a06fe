"""Finds the narrow features of a formula, which random samples may all miss."""
