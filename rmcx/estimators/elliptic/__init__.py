"""Estimators for elliptic equations."""
