"""Estimators for initial value problems."""
