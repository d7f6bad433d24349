"""What everything else stands on: errors, limits, progress, and the reading of users' text.

Read `errors`, then `budget`, `progress` and `pacing` for long work, then `parameters` and `grammar`
for input. `files`, `flags`, `settings` and `compiled` each stand alone.
"""
