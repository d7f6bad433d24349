"""Names of earlier releases. Scripts import them, and pickles name classes by them."""

import importlib
import opcode
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

_REHOUSED = {
    ("core", "algebra"): "balls contents decimals expressions interval numbers odds ratio scaled",
    ("core", "base"): "budget compiled errors files pacing parameters progress",
    ("core", "model"): "line line_input link_names links phases ranges weights",
    ("core", "values"): "calling results substitution value",
    ("core", "workers"): "cluster orphans parallel",
    ("core", "writing"): "blocks",
    ("core.writing", "writing"): "collected data equations escapes latex latex_tables pieces text "
    "widths",
    ("formulas", "codegen"): "chain_files code export family_code kernels kernels.levels languages "
    "prism program ratio_code",
    ("measures", "measures.families"): "approach family family_result free_buffer large_buffer "
    "transfer_form two_hops",
}
MOVED = {
    **{f"{a}.{x}": f"{b}.{x}" for (a, b), names in _REHOUSED.items() for x in names.split()},
    "core": "base",
    "core.arithmetic": "values.value",
    "core.exact_arithmetic": "values.value",
    "core.labelled": "values.value",
    "core.writing": "writing",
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
    "latency.draining": "latency.times",
    "measures.sensitivity": "quantities.sensitivity",
    "proofs.certificate": "proofs.certificates.writer",
    "proofs.grammar": "base.grammar",
    "solvers.correctors": "solvers.refinement.correctors",
    "solvers.elimination": "solvers.formula.elimination",
    "solvers.factored": "solvers.refinement.factored",
    "solvers.interpolation": "solvers.formula.interpolation",
    "solvers.krylov": "solvers.refinement.krylov",
    "solvers.modular": "solvers.formula.modular",
    "solvers.wide": "solvers.refinement.long_vectors",
    "theorems.certificates": "proofs.certificates.recheck",
    "theorems.checker": "proofs.certificates.checker",
    "theorems.decide": "proofs.decide",
    "theorems.grammar": "base.grammar",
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
    "chain.rules": {"model.rules": "_drop_if_full _wait_if_full", _ADAPTED: "simultaneous_chain"},
    "base.grammar": {_ADAPTED: "divides_by_names from_sympy"},
    "workers.parallel": {"workers.cluster": "cluster"},
    "crosscheck.references": {_ADAPTED: "as_fraction compute"},
    "design.allocation": {"design.goals": "MAX_SLOTS"},
    "codegen.code": {_ADAPTED: "function_code safe_names"},
    "measures.families.family": {"quantities.family": "family"},
    "measures.throughput": {
        _ADAPTED: "MEASURES delay_on lower_bound throughput throughput_on upper_bound",
        "latency.mean": "mean_delay",
    },
    "latency.times": {
        _ADAPTED: "Drain FLOAT_DIGITS _transform exact_delay exact_delay_cost float_delay "
        "float_delay_cost"
    },
    "cli.commands.estimates": {"cli.commands.times": "delay", "cli.options.common": "Method"},
    "cli.commands.formulas": {"cli.commands.times": "delivery_variance transient"},
    "measures.rewards": {_ADAPTED: "require_room"},
    "paper.measurements": {_ADAPTED: "Measurement measure simulated"},
    "plots": {"plots.pages": "FORMATS floats", _ADAPTED: "draw figure"},
    "proofs.decide": {_ADAPTED: "sample_points"},
    "proofs.prove": {"proofs.certificates.recheck": "check_certificate"},
    "proofs.verdicts": {_ADAPTED: "require_cube"},
    "simulation.simulate": {"quantities.simulate": "simulate"},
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

INSTEAD = {
    **dict.fromkeys(("Drain", "FLOAT_DIGITS", "_transform"), "symline.delay"),
    **{f"{x}_delay{y}": "symline.delay" for x in ("exact", "float") for y in ("", "_cost")},
    "Lift": "symline.algebra.numbers.NumberSystem",
    "MEASURES": "symline.quantities.named.QUANTITIES",
    "Measurement": "symline.Value",
    "Wide": "symline.solvers.refinement.long_vectors.LongVector",
    "as_fraction": "Fraction(value.text)",
    "compute": "symline.capacity and its kin",
    "delay_on": "symline.measures.evaluate.evaluate_on",
    "divides_by_names": "symline.prove",
    "draw": "symline.plot",
    "figure": "symline.plot",
    "from_sympy": "symline.proofs.statement.Clause.read",
    "function_code": "symline.export",
    "lower_bound": "symline.bounds",
    "measure": "symline.capacity and its kin",
    "require_cube": "symline.prove, which takes any range",
    "require_room": "symline.base.budget.require",
    "safe_names": "symline.codegen.program.safe_names",
    "sample_points": "symline.proofs.sampling.sample_points",
    "simultaneous_chain": 'build_chain(line.with_update("parallel"))',
    "throughput": "symline.capacity",
    "throughput_on": "symline.measures.evaluate.evaluate_on",
    "upper_bound": "symline.bounds",
}
"""What replaces each name in `_adapters.py`."""

_SPELLED_OUT = {"IMPORT_FROM", "IMPORT_STAR", "CALL_INTRINSIC_1", "LOAD_ATTR", "LOAD_METHOD"}
"""The instructions by which a program names something. Opening a pickle is a call instead."""


class Redirect:
    """An import hook that applies both tables, so that no module need know of its past."""

    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        if package != "symline":
            return None
        if inner in MOVED:
            is_package = any(old.startswith(f"{inner}.") for old in MOVED)
            return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if inner in DEPARTED else None
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        spec.loader = _Forwarding(name, spec.loader.path)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_successor, _inner_name(module))


class _Forwarding(SourceFileLoader):
    """Loads a module as usual, and lets it fetch a departed name when that is asked for."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_successor, _inner_name(module))


def _inner_name(module: ModuleType) -> str:
    return module.__name__.partition(".")[2]


def _successor(old: str, name: str) -> object:
    """What the module `old` used to hold under this name."""
    new = MOVED.get(old, old)
    homes = {x: home for home, names in DEPARTED.get(new, {}).items() for x in names.split()}
    present = vars(importlib.import_module(f"symline.{new}"))
    if name == "__all__":  # For `import *`.
        return [x for x in (*present, *homes) if not x.startswith("_")]
    if f"{old}.{name}" in MOVED:
        return importlib.import_module(f"symline.{old}.{name}")
    if name.startswith("__") or not (name in homes or name in present):
        raise AttributeError(f"module 'symline.{old}' has no attribute {name!r}")
    home = homes.get(name, new)
    found = getattr(importlib.import_module(f"symline.{home}"), name)
    caller = sys._getframe(1)
    if opcode.opname[caller.f_code.co_code[caller.f_lasti]] in _SPELLED_OUT:
        successor = INSTEAD[name] if home == _ADAPTED else f"symline.{home}.{name}"
        warning = f"symline.{old}.{name} is deprecated; use {successor}"
        warnings.warn(warning, DeprecationWarning, stacklevel=2)
    return found
