"""The paper's two estimates, which treat each relay as a queue on its own.

Read `relay` (what both share), `rbie` and `dbie`, then `solve` (their fixed point) and `estimate`.
"""
