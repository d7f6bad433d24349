"""The paper's two estimates, which treat each relay as a queue on its own."""
