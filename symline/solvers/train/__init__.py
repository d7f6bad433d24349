"""Tensor trains, or matrix product states, for chains too large to list.

Read `trains`, `operators` and `equations`, then `sweeps`, which is the alternating minimal energy
method (AMEn). `solution`, `doubts` and `approximate` give unproved digits; `residual` and
`certified` give proved ones.
"""
