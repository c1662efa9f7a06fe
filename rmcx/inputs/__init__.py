"""Reads the user's files: text, YAML, tables, matrices and meshes."""
