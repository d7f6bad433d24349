"""Means as rational functions of a chain's symbols.

Read `means`, which takes `elimination` for small chains and `interpolation` for the rest. `modular`
holds the latter's compiled loops.
"""
