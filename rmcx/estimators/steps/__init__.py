"""Time steps that know of the path between their ends. They serve every kind that has a diffusion behind it."""
