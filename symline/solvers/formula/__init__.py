"""Means as rational functions of a chain's symbols."""
