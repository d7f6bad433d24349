"""First passages: the time until a chain has made so many counted jumps.

Read `model`, and then `laws`, which says what can be asked and answers it exactly. `backward`
gives moments and transforms, and `walks` the chances step by step. `enclosed` does both in proved
balls, with `pairs` as its fast arithmetic. `poisson` turns steps into continuous time, and
`doubling` reaches a count in the millions.
"""
