"""What is measured on a line. Each measure is a reward on a chain, and some arithmetic."""
