"""Long-run means of rewards on a chain: as formulas, as fractions, or to certified digits."""
