"""Result folders, claims and the plot style."""
