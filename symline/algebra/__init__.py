"""The number systems: fractions, intervals and rational functions.

Read `numbers`, then `interval` and `ratio`; `elimination` solves equations in the exact ones.
`decimals`, `balls` and `expressions` convert, and `contents` is what a value can hold. `ranges`,
`odds` and `scaled` give a formula's sign and floats where its symbols lie in ranges.
"""
