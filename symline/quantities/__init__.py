"""The one list of named quantities, and the results that take any quantity by its name.

Read `named`, then `sensitivity` and `family`. The type is in `symline.measures.quantity`.
"""
