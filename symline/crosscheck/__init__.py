"""Judging other codes' results, and writing reference tables for them."""
