"""Answers for every size of one buffer at once.

Read `free_buffer` (a line as a chain of levels), then `one_relay` and `two_hops`, the simplest
case. `in_means` and `sequences` derive the general one, and `family` gathers what follows from it.
"""
