"""Deciding claims: their terms, signs and verdicts. It knows nothing of the paper's theorems.

Read `prove`, which turns a `statement` and its `domain` into `terms`, and then `decide`, which
tries `signs`, `smt` and single `points`. `certificates` writes proofs down and checks them again.
"""
