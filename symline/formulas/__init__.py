"""Formulas in forms that people and programs can use."""
