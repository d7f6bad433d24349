"""Runs the certificate checker from the path that earlier manuals gave."""

import runpy
from pathlib import Path

if __name__ == "__main__":
    checker = Path(__file__).parents[1] / "proofs/certificates/checker.py"
    runpy.run_path(str(checker), run_name="__main__")
