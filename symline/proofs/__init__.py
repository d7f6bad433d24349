"""Deciding claims: their grammar, signs and verdicts. It knows nothing of the paper's theorems."""
