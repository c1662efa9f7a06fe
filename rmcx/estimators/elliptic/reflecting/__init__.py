"""Walks for boundaries that reflect in parts."""
