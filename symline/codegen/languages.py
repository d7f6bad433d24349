"""How each language spells the few things that exported code needs."""

import inspect
from collections.abc import Sequence
from importlib import resources
from typing import ClassVar, Literal

from symline.algebra.scaled import scaled_quotient
from symline.codegen.kernels import levels

Kernel = Literal["quotient", "levels"]
Pairs = Sequence[tuple[str, str]]
Entries = Sequence[tuple[int, int, str]]


class Language:
    """Expressions are written with + - * /, and with max, min, abs, floor, expm1 and log1p."""

    comment: ClassVar[str]
    extension: ClassVar[str]
    spellings: ClassVar[dict[str, str]] = {}
    assignment = "{} = {}"
    last_assignment = "result = {}"
    otherwise: ClassVar[str]
    """Makes the result the second field wherever the first does not hold."""

    def source(self, name: str, arguments: list[str], body: list[str], above: list[str]) -> str:
        """The whole file but for its opening comment. `above` holds kernels and tables."""
        raise NotImplementedError

    def kernel(self, name: Kernel) -> str:
        file = resources.files("symline.codegen.kernels") / f"{name}.{self.extension}"
        return file.read_text(encoding="ascii").rstrip()

    def table(self, name: str, rows: list[str], columns: int) -> str:
        """A constant, from rows of numbers with commas between them."""
        raise NotImplementedError

    def quotient(self, tables: Sequence[tuple[str, int]], odds: Pairs) -> tuple[list[str], str]:
        """Statements and then an expression that call the kernel on two tables of these lengths."""
        raise NotImplementedError

    def levels(self, width: int, entries: Entries, rest: list[str]) -> tuple[list[str], str]:
        """The same for a matrix with these entries. `rest` are the kernel's other arguments."""
        raise NotImplementedError


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _flat(odds: Pairs) -> str:
    return ", ".join(part for pair in odds for part in pair)


class Python(Language):
    comment, extension = "#", "py"
    spellings: ClassVar = {
        "max(": "numpy.maximum(",
        "min(": "numpy.minimum(",
        "floor(": "numpy.floor(",
        "expm1(": "numpy.expm1(",
        "log1p(": "numpy.log1p(",
        "NaN": "numpy.nan",
        "Inf": "numpy.inf",
    }
    otherwise = "result = numpy.where({}, result, {})"

    def source(self, name: str, arguments: list[str], body: list[str], above: list[str]) -> str:
        doubles = [f"{x} = numpy.asarray({x}, dtype=float)" for x in arguments]
        head = ['@numpy.errstate(all="ignore")', f"def {name}({', '.join(arguments)}):"]
        ending = "return numpy.asarray(result)[()]"
        function = "\n".join([*head, *_indented([*doubles, *body, ending])])
        return "\n\n\n".join(["import numpy", *above, function])

    def kernel(self, name: Kernel) -> str:
        if name == "quotient":
            return inspect.getsource(scaled_quotient).rstrip()
        return inspect.getsource(levels).partition("import numpy")[2].strip()

    def table(self, name: str, rows: list[str], columns: int) -> str:
        return "\n".join([f"{name} = numpy.array([", *(f"    [{row}]," for row in rows), "])"])

    def quotient(self, tables: Sequence[tuple[str, int]], odds: Pairs) -> tuple[list[str], str]:
        return [], f"scaled_quotient({tables[0][0]}, {tables[1][0]}, [{_flat(odds)}])"

    def levels(self, width: int, entries: Entries, rest: list[str]) -> tuple[list[str], str]:
        rows, columns, values = (", ".join(map(str, part)) for part in zip(*entries, strict=True))
        return [
            f"*entries, sizes = numpy.broadcast_arrays({values}, {rest[0]})",
            f"flows = numpy.zeros(({3 * width}, {3 * width + 3}))",
            "means = numpy.empty(sizes.shape)",
            "for point in numpy.ndindex(sizes.shape):",
            f"    flows[[{rows}], [{columns}]] = [entry[point] for entry in entries]",
            f"    means[point] = level_mean(flows, sizes[point], {', '.join(rest[1:])})",
        ], "means"


class C(Language):
    comment, extension = "//", "c"
    spellings: ClassVar = {
        "max(": "fmax(",
        "min(": "fmin(",
        "abs(": "fabs(",
        "NaN": "NAN",
        "Inf": "HUGE_VAL",
    }
    assignment, last_assignment = "const double {} = {};", "double result = {};"
    otherwise = "if (!({})) result = {};"

    def source(self, name: str, arguments: list[str], body: list[str], above: list[str]) -> str:
        head = f"double {name}({', '.join(f'double {x}' for x in arguments) or 'void'})"
        function = "\n".join([head, "{", *_indented([*body, "return result;"]), "}"])
        return "\n\n".join(["#include <math.h>", *above, function])

    def table(self, name: str, rows: list[str], columns: int) -> str:
        return "\n".join([f"static const double {name}[] = {{", *(f"    {x}," for x in rows), "};"])

    def quotient(self, tables: Sequence[tuple[str, int]], odds: Pairs) -> tuple[list[str], str]:
        both = ", ".join(f"{name}, {length}" for name, length in tables)
        return [
            f"double odds[] = {{{_flat(odds)}}};"
        ], f"scaled_quotient({both}, {len(odds)}, odds)"

    def levels(self, width: int, entries: Entries, rest: list[str]) -> tuple[list[str], str]:
        return [
            f"double flows[{3 * width}][{3 * width + 3}] = {{{{0}}}};",
            *(f"flows[{i}][{j}] = {value};" for i, j, value in entries),
        ], f"level_mean({width}, flows, {', '.join(rest)})"


class Matlab(Language):
    comment, extension = "%", "m"
    spellings: ClassVar = {" * ": " .* ", " / ": " ./ "}
    assignment, last_assignment = "{} = {};", "result = {};"
    otherwise = "at = ~({}); result = result + 0 * at; other = {} + 0 * at; result(at) = other(at);"
    """Either value may be a scalar, so both are first given the shape of the arguments."""

    def source(self, name: str, arguments: list[str], body: list[str], above: list[str]) -> str:
        """The main function must come first, and sees only the tables that are inside it."""
        listed, blank = ", ".join(arguments), f"zeros(size({' + '.join(arguments)}))"
        doubles = [
            f"[{listed}] = deal({', '.join(change.format(x) for x in arguments)});"
            for change in ("double({})", f"{{}} + {blank}")[: len(arguments)]
        ]
        tables = [line for table in above[1:] for line in table.splitlines()]
        head = f"function result = {name}({listed})"
        return "\n\n".join(
            ["\n".join([head, *_indented(tables + doubles + body), "end"]), *above[:1]]
        )

    def table(self, name: str, rows: list[str], columns: int) -> str:
        return "\n".join([f"{name} = [", *_indented(rows), "];"])

    def quotient(self, tables: Sequence[tuple[str, int]], odds: Pairs) -> tuple[list[str], str]:
        pairs = [(up, f"ones(size({up}))" if down == "1.0" else down) for up, down in odds]
        return [], f"scaled_quotient({tables[0][0]}, {tables[1][0]}, {{{_flat(pairs)}}})"

    def levels(self, width: int, entries: Entries, rest: list[str]) -> tuple[list[str], str]:
        return [
            f"means = zeros(size({rest[0]}));",
            f"flows = zeros({3 * width}, {3 * width + 3});",
            "for point = 1:numel(means)",
            *(
                f"    flows({i + 1}, {j + 1}) = {x}(min(point, end));"
                if x.isidentifier()
                else f"    flows({i + 1}, {j + 1}) = {x};"
                for i, j, x in entries
            ),
            f"    means(point) = level_mean(flows, {rest[0]}(point), {', '.join(rest[1:])});",
            "end",
        ], "means"


class Julia(Language):
    comment, extension = "#", "jl"
    otherwise = "if !({}); result = {}; end"

    def source(self, name: str, arguments: list[str], body: list[str], above: list[str]) -> str:
        listed = ", ".join(arguments)
        doubles = [f"{listed} = {', '.join(f'Float64({x})' for x in arguments)}"] * bool(arguments)
        lines = _indented([*doubles, *body, "return result"])
        return "\n\n".join([*above, "\n".join([f"function {name}({listed})", *lines, "end"])])

    def table(self, name: str, rows: list[str], columns: int) -> str:
        """As text, because a long matrix literal is very slow to compile."""
        numbers = [row.replace(",", "") for row in rows]
        head = f'{name} = reshape(parse.(Float64, split("""'
        return "\n".join([head, *_indented(numbers), f'""")), {columns}, :)'])

    def quotient(self, tables: Sequence[tuple[str, int]], odds: Pairs) -> tuple[list[str], str]:
        return [], f"scaled_quotient({tables[0][0]}, {tables[1][0]}, [{_flat(odds)}])"

    def levels(self, width: int, entries: Entries, rest: list[str]) -> tuple[list[str], str]:
        return [
            f"flows = zeros({3 * width}, {3 * width + 3})",
            *(f"flows[{i + 1}, {j + 1}] = {value}" for i, j, value in entries),
        ], f"level_mean(flows, {', '.join(rest)})"


LANGUAGES: dict[str, Language] = {
    "python": Python(),
    "c": C(),
    "matlab": Matlab(),
    "julia": Julia(),
}
