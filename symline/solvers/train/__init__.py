"""Means on chains too large to list, with every vector held as a tensor train."""
