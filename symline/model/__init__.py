"""The validated description of a line.

Read `links` (a link's matrices), `rules` (a full receiver, and the order of update), then `line`.
`link_names` makes the named kinds of link, and `phases` studies a link alone. `line_input`,
`weights`, `polynomial_text`, `rounding` and `ranges` read and check users' numbers.
"""
