"""Floating-point corrections against an exact residual, for fractions and certified digits."""
