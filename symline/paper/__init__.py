"""Every number and figure of the paper, computed again.

Read `reproduce`, then `numbers` and `figures`, which take their true values from `measurements`.
"""
