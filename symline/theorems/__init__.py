"""The paper's claims, and the checker of saved proofs."""
