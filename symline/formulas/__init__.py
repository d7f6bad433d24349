"""Formulas in forms that people can use: `readable` rewrites one, and `series` expands one."""
