"""Results written out: as text, Markdown, LaTeX, CSV and data frames.

Read `blocks`, which is what every result is made of, then `text` or `latex`.
"""
