"""Seeded simulations. They follow the model's equations and not the chain, so as to check it.

So they know each rule by itself, and refuse any other. Read `equations`, then `simulate`, which
picks one of the `models`, and `statistics` and `observed`, which make the intervals. `coupling`
runs several chains on one channel. The rest are the models' tables and inner loops.
"""
