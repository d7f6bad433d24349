"""Means to any number of proved digits, from a vector over all states."""
