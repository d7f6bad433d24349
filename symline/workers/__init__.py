"""Running work on several cores, or on a cluster.

Read `parallel` first; `cluster` is one executor for it.
"""
