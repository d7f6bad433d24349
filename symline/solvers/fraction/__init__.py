"""Means as exact fractions."""
