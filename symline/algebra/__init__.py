"""The number systems: fractions, intervals and rational functions.

Read `interval` and `ratio`, then `numbers`, which lets one piece of arithmetic run in any of them.
"""
