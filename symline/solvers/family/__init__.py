"""Chains with one coordinate of any length: every length at once, or a very great one.

They are finite quasi-birth-and-death processes. Read `levels`, and then any of three methods:
`doubling` for one great length; `determinants`, `recurrence` and `closed_form` for formulas; or
`steps`, `transfer` and `expansion` for a transfer matrix. The other modules are their algebra.
"""
