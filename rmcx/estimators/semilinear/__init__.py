"""Parabolic equations whose source depends on u, by multilevel Picard iteration."""
