"""Proofs, counterexamples, or an honest "could not tell"."""
