"""Numbers that say how far they can be trusted, and the results made of them.

Read `value`, then `results`. `substitution` and `calling` put numbers into a formula.
"""
