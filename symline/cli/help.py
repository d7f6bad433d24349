"""The list of commands in ``symline --help``."""

from typing import Any

from typer.core import TyperGroup

TASKS = {
    "Solve a line": "compute capacity mean-delay occupancy stationary",
    "Follow it in time": "delay age transfer transient delivery-variance",
    "Bound, estimate or simulate it": "report bounds estimate simulate coded-capacity",
    "Derive formulas": "family two-hops series matrix export",
    "Design a line": "sensitivity allocate",
    "Prove claims": "prove verify check-certificate reproduce",
    "Check other codes and make tables": "check sweep",
}


class GroupedHelp(TyperGroup):
    """Commands by task, each with the whole first paragraph of its help."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        unlisted = sorted(set(self.commands) - set(" ".join(TASKS.values()).split()))
        for task, names in (TASKS | {"Other commands": " ".join(unlisted)}).items():
            summaries = [
                (name.ljust(width), (self.commands[name].help or "").partition("\n\n")[0])
                for name in names.split()
                if name in self.commands
            ]
            if summaries:
                with formatter.section(task):
                    formatter.write_dl(summaries)
