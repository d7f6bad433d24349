"""Families near their limits, each checked against the fixed-size solver."""

import time
from collections.abc import Iterator

import symline
from symline import Family, Line, Value

ERASURES = ["0.5", "0.4", "0.3", "0.2", "0.3", "0.1"]
MEASURES = {"capacity": symline.capacity, "mean_delay": symline.mean_delay}
STATES = 16
SIZES = (1, 2, 3, 4, 40)
LARGEST_EXACT = 500


def numeric(sizes: str) -> Line:
    return Line(ERASURES[: sizes.count(",") + 2], sizes)


WRITTEN_OUT = {
    "(2, n), one symbol": Line("e", "2,n"),
    "(1, n, 1), one symbol": Line("e", "1,n,1"),
    "(1, n), all symbols": Line(buffers="1,n"),
    **{
        f"({sizes.replace(',', ', ')}), numbers": numeric(sizes)
        for sizes in ("3,n", "1,1,n,1,1", "5,n", "1,1,1,1,n", "6,n")
    },
}


def continued(found: Family, size: int, point: dict[object, str]) -> object:
    """By the printed recurrence, since `Family.at` would use the transfer matrix."""

    def number(x: Value) -> object:
        return (x.subs({s: point[s] for s in x.symbols}) if x.symbols else x).raw

    steps = [number(x) for x in found.recurrence.coefficients]
    terms = [[number(x) for x in pair] for pair in found.recurrence.first_terms]
    while len(terms) < size:
        terms.append(
            [sum(c * x[i] for c, x in zip(steps, terms[::-1], strict=False)) for i in (0, 1)]
        )
    return terms[-1][0] / terms[-1][1]


def written_out() -> None:
    print("| Buffers and links | Order | CPU seconds | Agrees at n |\n| --- | --- | --- | --- |")
    for name, line in WRITTEN_OUT.items():
        start = time.process_time()
        found = symline.family(line)
        recurrence = found.recurrence  # A field is worked out when it is read.
        seconds = time.process_time() - start
        size = len(recurrence.first_terms) + 20
        point = {x: f"1/{k}" for k, x in enumerate(line.symbols, 2)}
        # With digits, the gap to the limit must not hide in those that are not compared.
        accuracy = {"exact": True} if size <= LARGEST_EXACT else {"digits": 3 * size}
        truth = symline.capacity(line.subs({**point, "n": size}), **accuracy)
        if not truth.lower <= Value.exact(continued(found, size, point)).value <= truth.upper:
            raise ArithmeticError(f"the family of {line} is wrong at n = {size}")
        print(f"| {name} | {len(recurrence.coefficients):,} | {seconds:.2g} | {size:,} |")


def others(states: int) -> Iterator[tuple[int, ...]]:
    """Every list of buffers with at most so many states."""
    yield ()
    for size in range(1, states):
        yield from ((size, *rest) for rest in others(states // (size + 1)))


def transfers() -> None:
    shapes = [(*x[:i], "n", *x[i:]) for x in others(STATES) for i in range(len(x) + 1)]
    times, limits = [], 0
    for line in (numeric(",".join(map(str, shape))) for shape in shapes):
        for quantity, measure in MEASURES.items():
            start = time.process_time()
            found = symline.family(line, quantity=quantity, expand=False)
            _ = found.transfer, found.limit
            times.append(time.process_time() - start)
            right = all(found.at(n) == measure(line.subs({"n": n}), exact=True) for n in SIZES)
            if found.approach == "geometric":
                far, limits = measure(line.subs({"n": 10**9}), digits=30), limits + 1
                right &= abs(float(found.limit) / float(far) - 1) < 1e-14
            if not right:
                raise ArithmeticError(f"the transfer matrix for the {quantity} of {line} is wrong")
    print("| Lists of buffers | Families | Limits compared | CPU seconds: median | most |")
    print("| --- | --- | --- | --- | --- |")
    median, most = sorted(times)[len(times) // 2], max(times)
    print(f"| {len(shapes)} | {len(times)} | {limits} | {median:.2g} | {most:.2g} |")


def limit_alone() -> None:
    """A field is worked out only when it is read."""
    line, times = Line("e", "3,n"), []
    for read in (lambda x: x.limit, Family.to_json):
        start = time.process_time()
        read(symline.family(line))
        times.append(time.process_time() - start)
    print(
        "| (3, n), one symbol | The limit alone | Every field | Ratio |\n| --- | --- | --- | --- |"
    )
    print(f"| CPU seconds | {times[0]:.2g} | {times[1]:.2g} | {times[1] / times[0]:,.0f} |")


def families() -> None:
    limit_alone()
    print()
    written_out()
    print()
    transfers()


if __name__ == "__main__":
    families()
