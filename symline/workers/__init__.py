"""Running work on several cores, or on a cluster.

Read `parallel`, then `cluster`. `orphans` ends the workers of a process that has died.
"""
