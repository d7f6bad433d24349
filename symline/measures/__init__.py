"""What is measured on a line in the long run, and how it is put to the solvers.

Read `means` (functions of the state, in the line's own words), `quantity` (arithmetic on their
means), `evaluate` (from a quantity to its value), `shortcuts` (closed forms that spare a solve) and
`throughput` (the paper's quantities). `families` has every size of one buffer at once. Each other
module gives one further result; `relays`, for the occupancies, is the most used.
"""
