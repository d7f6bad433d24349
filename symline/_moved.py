"""Module names of earlier releases. Scripts import them, and pickles name classes by them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "crosscheck.cells": "tables.cells",
    "crosscheck.files": "tables.files",
    "crosscheck.grids": "sweeps.grids",
    "crosscheck.json_rows": "tables.json_rows",
    "crosscheck.records": "tables.records",
    "crosscheck.sweep": "sweeps.sweep",
    "crosscheck.sweep_file": "sweeps.sweep_file",
    "crosscheck.tables": "tables.delimited",
    "design.programme": "design.dynamic_programming",
    "estimates.model": "estimates.relay",
    "estimates.shooting": "estimates.trial_flow",
    "solvers.correctors": "solvers.refinement.correctors",
    "solvers.elimination": "solvers.formula.elimination",
    "solvers.factored": "solvers.refinement.factored",
    "solvers.interpolation": "solvers.formula.interpolation",
    "solvers.krylov": "solvers.refinement.krylov",
    "solvers.modular": "solvers.formula.modular",
    "solvers.wide": "solvers.refinement.long_vectors",
    "theorems.decide": "proofs.decide",
    "theorems.grammar": "proofs.grammar",
    "theorems.prove": "proofs.prove",
    "theorems.signs": "proofs.signs",
    "theorems.verdicts": "proofs.verdicts",
}


class Redirect:
    """An import hook that answers an old name with the module's new home."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        if package != "symline" or inner not in MOVED:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"symline.{home}")
