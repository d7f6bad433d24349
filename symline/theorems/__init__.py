"""The paper's claims, each checked on a line.

Read `claims`, which lists them, and `verify`, which runs them. The other modules hold the claims
by subject; `flows` is the simplest.
"""
