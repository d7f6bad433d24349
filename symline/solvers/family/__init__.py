"""Chains with one coordinate of any length: every length at once, or a very great one."""
