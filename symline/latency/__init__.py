"""The law of a packet's delay: from either estimate, or from the full chain."""
