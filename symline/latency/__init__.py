"""The law of a packet's delay: from either estimate, or from the full chain.

Read `delay`, which chooses, then `draining` (the true law) or `estimated`.
"""
