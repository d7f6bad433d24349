"""Judging other codes' results."""
