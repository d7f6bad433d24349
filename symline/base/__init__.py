"""What everything else stands on: errors, limits, progress, and the reading of users' text.

Read `errors`, then `budget` (the limits, and what a job may cost), `parameters` and `grammar`.
"""
