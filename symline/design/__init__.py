"""Choosing buffers, and seeing a whole line at a glance."""
