"""Judging other codes' results.

Read `check`, which takes a table through `columns` and `rows` to `judge`. That compares each value
with one of the `references`, and asks `hints` what a wrong one probably is.
"""
