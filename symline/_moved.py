"""Names of earlier releases. Scripts import them, and pickles name classes by them."""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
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
    "proofs.grammar": "core.grammar",
    "solvers.correctors": "solvers.refinement.correctors",
    "solvers.elimination": "solvers.formula.elimination",
    "solvers.factored": "solvers.refinement.factored",
    "solvers.interpolation": "solvers.formula.interpolation",
    "solvers.krylov": "solvers.refinement.krylov",
    "solvers.modular": "solvers.formula.modular",
    "solvers.wide": "solvers.refinement.long_vectors",
    "theorems.decide": "proofs.decide",
    "theorems.grammar": "core.grammar",
    "theorems.prove": "proofs.prove",
    "theorems.signs": "proofs.signs",
    "theorems.verdicts": "proofs.verdicts",
}
"""Whole modules, and where they are now."""

_ADAPTED = "_adapters"
DEPARTED = {
    "cli.options": {
        "cli.options.accuracy": "AccuracyOptions",
        "cli.options.common": "ChainName Digits Force Form",
        "cli.options.line": "LineOptions",
        "cli.options.output": "FormOptions FormulaOutputOptions OutputOptions PlotOptions",
        "cli.options.running": "LimitOptions ParallelOptions",
    },
    "core.grammar": {_ADAPTED: "divides_by_names from_sympy"},
    "core.parallel": {"core.cluster": "cluster"},
    "crosscheck.references": {_ADAPTED: "as_fraction compute"},
    "design.allocation": {"design.goals": "MAX_SLOTS"},
    "formulas.code": {_ADAPTED: "function_code safe_names"},
    "measures.rewards": {_ADAPTED: "require_room"},
    "paper.measurements": {_ADAPTED: "Measurement measure"},
    "plots": {"plots.pages": "FORMATS floats", _ADAPTED: "draw figure"},
    "proofs.decide": {_ADAPTED: "sample_points"},
    "proofs.prove": {"theorems.certificates": "check_certificate"},
    "proofs.verdicts": {_ADAPTED: "require_cube"},
    "solvers.certified": {
        "solvers.certified.means": "CertifiedLaw certified_cost certified_means float_law "
        "require_certified"
    },
    "solvers.formula": {
        "solvers.formula.means": "degree_bounds formula_cost formula_law formula_means "
        "require_formula"
    },
    "solvers.fraction": {
        "solvers.fraction.means": "Solution dense_cost exact_balance exact_cost exact_law "
        "exact_means lift require_exact"
    },
    "solvers.refinement": {
        "solvers.refinement.equations": "Answer BEST_TOLERANCE Balance DIGITS_PER_ROUND Poisson "
        "with_corrector"
    },
    "solvers.refinement.long_vectors": {_ADAPTED: "Wide"},
    "solvers.solve": {_ADAPTED: "Lift"},
    "sweeps.grids": {"sweeps.descriptions": "line_keywords", "sweeps.plans": "Entry entries_of"},
    "tables.delimited": {"tables.workbooks": "workbook_records"},
    "theorems.queues": {"theorems.gap_law": "alpha_as_printed theorem_4 theorem_4_as_printed"},
}
"""For a module, by its present name: the modules that now hold names it has lost."""


class Redirect:
    """An import hook that applies both tables, so that no module need know of its past."""

    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        if package != "symline":
            return None
        if inner in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if inner in DEPARTED else None
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        spec.loader = _Forwarding(name, spec.loader.path)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"symline.{home}")


class _Forwarding(SourceFileLoader):
    """Loads a module as usual, and lets it fetch a departed name when that is asked for."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_departed, module)


def _departed(module: ModuleType, name: str) -> object:
    lost = DEPARTED[module.__name__.partition(".")[2]]
    homes = {x: home for home, names in lost.items() for x in names.split()}
    if name == "__all__":  # For `import *`.
        return [x for x in (*vars(module), *homes) if not x.startswith("_")]
    if name not in homes:
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"symline.{homes[name]}"), name)
