"""Choosing buffers, and seeing a whole line at a glance.

Read `allocation` and `goals`, then `scores` and `search`; `long_lines` searches by tensor trains.
`report` stands apart.
"""
