"""The user's formulas and Python functions, checked, as functions that NumPy and Numba can evaluate."""
