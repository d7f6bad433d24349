"""Proofs saved as files.

Read `writer`, then `checker`, which stands alone so that it can check the rest.
"""
