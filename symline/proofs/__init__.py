"""Deciding claims: their terms, signs and verdicts. It knows nothing of the paper's theorems.

Read `prove`, which turns a `statement` and its `domain` into `terms`, and then `decide`, which
tries `signs`, `smt` and single `points`. For all buffer sizes it turns to what is `known`, and to
families in `every_size`. `certificates` writes proofs down and checks them again.
"""
