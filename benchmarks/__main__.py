"""python -m benchmarks [SECTION...] prints the tables of docs/performance.md."""

import compileall
import math
import sys

import symline
from benchmarks.bulk import bulk
from benchmarks.conjectures import conjectures
from benchmarks.errors import long_line_errors
from benchmarks.families import families
from benchmarks.into_sympy import into_sympy
from benchmarks.links import links
from benchmarks.long_lines import endless_line, even_lines, hard_lines, long_line_growth, long_lines
from benchmarks.long_times import long_time_errors, long_times
from benchmarks.measure import measure, measure_process
from benchmarks.quantities import quantities
from benchmarks.tables import COMPARED, compare, heading, seconds
from benchmarks.times import times

PATIENCE = 40
EIGHT_HOPS = [5] * 7


def formula_peers(buffers, common):
    model = symline.export(symline.Line("e1" if common else None, buffers), format="prism").text
    tries = [
        measure("peers:sympy_formula", buffers, common, x, patience=PATIENCE)
        for x in ("nullspace", "charpoly")
    ]
    return {
        "SymPy": min(tries, key=lambda timing: timing.warm),
        "Storm": measure("peers:storm_formula", model, patience=PATIENCE),
    }


def formulas():
    heading(COMPARED)
    for common, lines in ((False, [(3, 3), (5, 5)]), (True, [(5, 5), (2, 2, 2), (5, 5, 5)])):
        for buffers in lines:
            job = f"{'One symbol' if common else 'All symbols'}, m = {buffers}"
            ours = measure("ours:formula", buffers, common)
            for name, peer in formula_peers(buffers, common).items():
                compare(job, ours, name, peer)


def numbers():
    heading(COMPARED)
    ours, peer = measure("ours:fraction", [5] * 4), measure("peers:flint_fraction", [5] * 4)
    compare("Exact fraction, 1,296 states", ours, "dense FLINT", peer)
    peer, memory = measure("peers:scipy_digits", EIGHT_HOPS), []
    for count in (12, 50):
        ours = measure("ours:digits", EIGHT_HOPS, count)
        compare(f"{count} certified digits, 279,936 states", ours, "SciPy", peer, 1e-11)
        memory.append(f"{ours.megabytes:,.0f} MB for {count} digits")
    print(f"\nPeak memory: {', '.join(memory)}; SciPy {peer.megabytes:,.0f} MB.")
    floors = measure("ours:digits", [5] * 6, 3), measure("peers:scipy_digits", [1, 1])
    print(f"On small lines: {floors[0].megabytes:,.0f} MB and {floors[1].megabytes:,.0f} MB.")


def estimates():
    heading(COMPARED)
    for method, name in (("rbie", "RbIE"), ("dbie", "DbIE")):
        ours = measure("ours:estimate", method, 50, 5, 30)
        printed = measure("ours:estimate", method, 50, 5, 30, True, patience=2 * PATIENCE)
        compare(f"{name}, 50 hops, 30 digits", ours, "as printed", printed, 1e-29)


def simulator():
    """The peers' times are for fewer epochs; the ratios are of packets for each second."""
    heading(COMPARED)
    for success in (0.75, 0.7):
        line = (8, 5, success)
        ours, job = (
            measure("ours:simulate", 10**8, *line),
            f"10^8 epochs, 8 hops, ε = {1 - success:.2f}",
        )
        compare(
            job, ours, "Numba loop, 10^7", measure("plain_loop:numba_line", 10**7, *line), 2e-3, 10
        )
        compare(job, ours, "SimPy, 10^5", measure("peers:simpy_line", 10**5, *line), 2e-2, 1000)


def start():
    heading("| Whole process | Time | Over `import sympy` |")
    base = measure_process("-c", "import sympy")
    print(f'| `python -c "import sympy"` | {seconds(base)} | 1.00 |')
    for text in ("--help", "capacity -e 1/2,1/3,1/4 -m 2,2", "capacity -m 2,2"):
        time = measure_process("-m", "symline", *text.split())
        print(f"| `symline {text}` | {seconds(time)} | {time / base:.2f} |")


def growth():
    heading("| Job | States | Time, warm | Peak memory | Answer |")
    longer = [[5] * relays for relays in (6, 7, 8)]
    deeper = [[100, 100], [300, 300], [1000, 1000], [20] * 3, [45] * 3, [100] * 3]
    jobs = [(f"10 digits, {len(m) + 1} hops, m = {m[0]}", "digits", m, 10) for m in longer + deeper]
    jobs += [(f"Exact fraction, {n + 1} hops, m = 5", "fraction", [5] * n) for n in (3, 4, 5)]
    for job, function, buffers, *rest in jobs:
        found, states = (
            measure(f"ours:{function}", buffers, *rest),
            math.prod(m + 1 for m in buffers),
        )
        answer = found.answer if rest else f"{len(found.answer.partition('/')[2]):,} digits"
        cells = (job, f"{states:,}", seconds(found.warm), f"{found.megabytes:,.0f} MB", answer)
        print(f"| {' | '.join(cells)} |", flush=True)


def other():
    heading("| Job | Time, warm | Peak memory |")
    for job, *call in (
        ("RbIE, 1,000 hops, m = 10,000", "ours:estimate", "rbie", 1000, 10_000, 15),
        ("DbIE, 100 hops, m = 5", "ours:estimate", "dbie", 100, 5, 15),
        ("Allocate 100 slots to 10 relays, proved", "ours:allocate", 10, 100),
        ("Check 1,000 small lines", "ours:check", 1000),
        ("Check 10,000 small lines", "ours:check", 10_000),
    ):
        found = measure(*call)
        print(f"| {job} | {seconds(found.warm)} | {found.megabytes:,.0f} MB |", flush=True)
    heading("| States | The link operator moves |")
    for size in (5, 10):
        print(f"| {(size + 1) ** 7:,} | {measure('ours:bandwidth_share', [size] * 7).answer} |")


def compile_once():
    """So that no cold time includes compiling, as none does after an ordinary install."""
    compileall.compile_dir(symline.__path__[0], quiet=1)
    measure("ours:formula", (3, 3), False)
    measure("ours:digits", [5] * 6, 3)
    measure("ours:simulate", 1000, 3, 2, 0.5)
    measure("ours:allocate", 2, 4)
    measure("long_lines:by_trains", 4, 2, 3)
    measure("plain_loop:numba_line", 1000, 3, 2, 0.5)


SECTIONS = {
    section.__name__: section
    for section in (
        *(formulas, into_sympy, families, conjectures, numbers, bulk),
        *(long_lines, long_line_growth, long_line_errors, long_times, long_time_errors, even_lines),
        *(quantities, hard_lines, links, estimates, simulator, start, growth, other, endless_line),
        times,
    )
}

if __name__ == "__main__":
    sys.set_int_max_str_digits(0)
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"there is no section {', '.join(unknown)}; there are {', '.join(SECTIONS)}")
    compile_once()
    for section in sys.argv[1:] or SECTIONS:
        print(f"\n## {section}")
        SECTIONS[section]()
