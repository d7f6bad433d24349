"""The validated model, and what an answer looks like."""
