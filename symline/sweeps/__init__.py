"""Tables of reference values over many lines."""
