"""Euler-Maruyama steps with a Brownian bridge between their ends. They serve every kind that has a diffusion."""
