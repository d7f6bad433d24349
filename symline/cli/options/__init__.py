"""Options that several commands share, each declared once.

Read `common`, then `line`, `accuracy`, `output` and `running`, which are independent of each other.
"""
