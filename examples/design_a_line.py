"""Size the buffers of a five-hop line, then confirm the design by the chain and by simulation."""

import symline

ERASURES, TARGET = [0.1, 0.3, 0.25, 0.32, 0.15], "0.65"

fewest = symline.allocate(ERASURES, min_capacity=TARGET)
print(f"The fewest slots that reach {TARGET} by RbIE:\n\n{fewest}\n")

line = symline.Line(ERASURES, fewest.buffers)
print(f"RbIE is an estimate, so ask the chain:\n\n{symline.report(line, digits=6)}\n")
while symline.prove(f"capacity >= {TARGET}", line).verdict != "proved":
    gains = [gain.value for gain in symline.sensitivity(line, digits=6).slot_gains]
    best = gains.index(max(gains))
    line = line.with_buffers([size + (i == best) for i, size in enumerate(line.buffers)])
print(f"The buffers {line.buffers} are proved to reach it.")

law, run = symline.delay(line), symline.simulate(line, seed=1)
print(f"99 packets in 100 arrive within {law.quantile('0.99')} epochs.\n\n{run}")
assert abs(float(run.capacity) - float(symline.capacity(line))) < 1e-3
