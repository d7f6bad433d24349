"""Formulas and chains as text for papers and programs.

Read `export`, then `code`, which builds a `program` in one of the `languages`. `prism` and
`chain_files` write the chain itself.
"""
