"""The laws of three times: a packet's delay, the age of information, and a transfer's length.

Read `times`, which makes each a first passage of the line's chain, and `routes`, which chooses how
to solve it. `delay` has the public functions, and `law` their result. `mean` has the mean delay,
and `estimated` the paper's own estimate of the law.
"""
