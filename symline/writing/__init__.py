"""Results written out: as text, Markdown, LaTeX, CSV and data frames.

Read `blocks`, which is all that the writers know of a result. Then `text`, `data` and `latex` are
the writers. LaTeX is built up from `widths`, `collected`, `pieces`, `equations` and `latex_tables`,
and `escapes` keeps users' text harmless in each format.
"""
