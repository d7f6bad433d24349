"""Results written out: as text, Markdown, LaTeX, CSV and data frames."""
