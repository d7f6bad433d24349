"""Tables of reference values over many lines.

Read `sweep`, then `grids` and `plans` (which lines), and `sweep_file` and `results` (the rows).
"""
