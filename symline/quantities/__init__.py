"""The language of quantities, and the results that take any quantity.

Read `named`, the one list of names; then `language`, which reads the rest through `queries`,
`arithmetic` and `functions`; then `compute`, `simulate`, `sensitivity` and `family`. The type is in
`symline.measures.quantity`.
"""
