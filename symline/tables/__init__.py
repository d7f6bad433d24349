"""Users' files in, rows out.

Read `records`, then `files`, which decodes by `encodings` and picks a reader: `delimited`,
`markdown`, `workbooks` or `json_rows`. `headed` puts cells under their header, `frames` takes rows
from Python, and `cells` reads the numbers.
"""
