"""Deciding claims: their terms, signs and verdicts. It knows nothing of the paper's theorems."""
