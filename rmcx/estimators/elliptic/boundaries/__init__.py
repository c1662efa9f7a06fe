"""Boundaries with several conditions: which holds where, and how kernels read them."""
