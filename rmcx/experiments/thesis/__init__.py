"""I. Pinillo Esquivel, *Recursive Monte Carlo for linear ODEs*, 2024."""
