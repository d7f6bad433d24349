"""Answers for every size of one buffer at once.

Read `two_hops`, the simplest case, then `free_buffer` (a line as a chain of levels) and `family`.
"""
