"""The validated description of a line.

Read `links`, then `line`. The other modules read users' input into those two.
"""
