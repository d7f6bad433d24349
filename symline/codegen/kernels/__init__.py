"""The routines that exported code carries with it, one file for each language.

`quotient.*` are `symline.algebra.scaled.scaled_quotient`, and `levels.*` follow `levels.py`.
"""
