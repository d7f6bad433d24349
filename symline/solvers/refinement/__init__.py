"""Iterative refinement against an exact residual, for fractions and certified digits.

Read `equations`, then `correctors`, which chooses among the floating-point solvers in `dense`,
`factored`, `krylov` and `swept`. `long_vectors` holds the residual.
"""
