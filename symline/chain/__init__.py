"""Markov chains of a line: the update rules, and the matrices and graphs they give."""
