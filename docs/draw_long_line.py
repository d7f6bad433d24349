"""Draws long_line.png, the README's picture. It takes about half a minute."""

from pathlib import Path

from matplotlib.figure import Figure

import symline

HOPS = [2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 30, 40, 50]

lines = [symline.Line("1/4", 5, hops=hops) for hops in HOPS]
true = [float(symline.capacity(line, digits=5, approximate=True)) for line in lines]
rbie, dbie = (
    [float(symline.estimate(line, method=method, digits=5).capacity) for line in lines]
    for method in ("rbie", "dbie")
)

figure = Figure(figsize=(6.4, 3.4), layout="constrained")
axes = figure.subplots()
axes.plot(HOPS, true, "o-", color="black", markersize=4, zorder=3, label="True capacity")
axes.plot(HOPS, rbie, color="#9CCBEA", linewidth=4.5, label="Rate-based estimate (RbIE)")
axes.plot(HOPS, dbie, "--", color="#D55E00", label="Distribution-based estimate (DbIE)")
axes.set(xlabel="Hops", ylabel="Packets per epoch", xlim=(0, 51))
axes.set_title("Erasure probability 1/4, five slots at each relay", fontsize="medium")
axes.spines[["top", "right"]].set_visible(False)
axes.grid(alpha=0.25)
axes.legend(frameon=False)
figure.savefig(Path(__file__).with_name("long_line.png"), dpi=110)

for row in zip(HOPS, true, rbie, dbie, strict=True):
    print(*row)
