"""Simulators. They follow the paper's equations directly, and share nothing with `chain`."""
