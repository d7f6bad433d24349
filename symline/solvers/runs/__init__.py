"""Seeded runs of a chain too large to list. They guide the trains, judge them, and back them up.

Read `walks` (one run, with idle time skipped), then `mixing` (runs from empty and from full that
have met), `rare` (states that such runs never reach) and `averages` (means, where trains fail).
"""
