"""How many digits the paper's mixture form of DbIE loses in doubles as the links grow alike."""

import numpy as np

import symline
from symline import testing


def relay(weights, stays, size, erasure, blocked):
    """Appendix F with its two corrections: the blocking, and the weights of the next gap law."""
    miss = erasure + (1 - erasure) * blocked
    ratios = stays * (1 - miss) / (1 - stays * miss)
    scaled = weights * (1 - stays) / (stays * (1 - stays * miss))
    served = [scaled @ ratios**j for j in range(size + 1)]
    served[0] -= weights @ ((1 - stays) / stays)
    moves = np.zeros((size, size))
    for held in range(1, size + 1):
        for count in range(held):
            moves[held - 1, min(held - count, size - 1)] += served[count]
        moves[held - 1, 0] += 1 - sum(served[:held])
    system = moves.T - np.eye(size)
    system[0] = 1
    law = np.linalg.solve(system, np.eye(size)[0])
    blocking = law[-1] * served[0]
    idle = (
        weights * sum(p * ratios**k for k, p in enumerate(law, 1)) * (1 - blocked) / (1 - blocking)
    )
    passed_on = idle * (1 - erasure) / (stays - erasure)
    return blocking, np.append(passed_on, 1 - passed_on.sum())


def dbie_in_doubles(erasures, buffers):
    erasures, blocking = np.array(erasures), np.zeros(len(erasures))
    for _ in range(200):
        weights = np.ones(1)
        for i, size in enumerate(buffers):
            blocking[i], weights = relay(
                weights, erasures[: i + 1], size, erasures[i + 1], blocking[i + 1]
            )
    return 1 / (weights @ (1 / (1 - erasures)))


print("spacing  largest weight  correct digits")
digits = []
for power in range(1, 8):
    line = symline.Line([0.5, 0.5 - 10**-power, 0.5 - 2 * 10**-power, 0.25], [5, 5, 5])
    largest = max(abs(float(x)) for x in symline.estimate(line, method="dbie").mixture)
    [failure] = testing.check_function(
        dbie_in_doubles, quantity="dbie", lines=[line], rtol=0
    ).failures
    digits.append(failure.outcome.digits)
    print(f"1e-{power}     {largest:<14.1e}  {digits[-1]}")

print("\nEach tenfold step closer costs about two digits. symline's phase-type form loses none.")
assert digits[0] >= 13 and digits[-1] <= 6
