import json
import shlex
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from symline.cli import run

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs a command line, given as text or as a list."""

    def call(arguments):
        status = run(shlex.split(arguments) if isinstance(arguments, str) else arguments)
        return Outcome(status, *capsys.readouterr())

    return call
