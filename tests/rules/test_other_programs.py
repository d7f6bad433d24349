"""The rules against programs that share no code with this one."""

from fractions import Fraction

import numpy as np
import pytest

import symline
from symline import Line

# From a separate brute-force program, in exact fractions.
KNOWN = {
    "-e 1/2,1/3,1/4 -m 2,2 --update parallel": {
        "capacity": "101670/240833",
        "wip": "353462/240833",
        "var(delay)": "122357393293/56852338950",
    },
    "-e 1/2,1/3,1/4,1/5 -m 2,1,1 --blocking before,drop,before,before": {
        "capacity": "692723196/1808112443",
        "wip": "46104975260/23505461759",
    },
    "--rates 2,2,1 -m 3,2 --blocking before,drop,before": {
        "capacity": "55287/68594",
        "wip": "95881/34297",
        "mean_delay": "37261280/13434741",
    },
    "--rates 1,1.1 -m 5 --failure 0.1,0.2 --repair 0.2,0.4": {
        "capacity": "1277035904383987/2451695784018168",
        "wip": "3779865174717245/1634463856012112",
        "var(delay)": "7279489195940448890908042889625/383722517902547667643751062628",
    },
    "-e 0 -m 20 --update parallel --failure 0.01 --repair 0.1": {
        "capacity": "3880/4457",
        "wip": "10",
    },
    "-e 0.1,0,0.2 -m 2,1 --failure 0.1,0.2,0.1 --repair 0.5": {
        "capacity": "328318779897690/661678564880171",
        "wip": "1569001694130687/661678564880171",
    },
    "--rates 3/2,1,1/2 -m 3,4 --servers 1,2,3": {
        "capacity": "899460186/836572909",
        "wip": "3411075375/836572909",
    },
    "--rates 3/2,1,1/2 -m 3,4 --servers 1,2,3 --blocking before,after,after": {
        "capacity": "5795697742482/5168944575545",
        "wip": "4.201406006707904",
    },
}


@pytest.mark.parametrize("options", KNOWN)
def test_known_values(cli, options):
    names = " ".join(f"'{name}'" for name in KNOWN[options])
    found = cli(f"compute {names} {options} --exact --json").json["values"]
    for name, value in KNOWN[options].items():
        if "." in value:
            assert float(Fraction(found[name])) == pytest.approx(float(value), rel=1e-15)
        else:
            assert found[name] == value


@pytest.mark.parametrize("phases", [1, 2])
def test_ciw_agrees_on_servers(phases):
    """Ciw loses arrivals at a full first station, and blocks after service at the others."""
    ciw = pytest.importorskip("ciw", reason="needs the extra 'bench'")
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1.5), None],
        service_distributions=[ciw.dists.Erlang(x * phases, phases) for x in (1.0, 0.5)],
        routing=[[0.0, 1.0], [0.0, 0.0]],
        number_of_servers=[2, 3],
        queue_capacities=[1, 1],
    )
    ciw.seed(1)
    run, span = ciw.Simulation(network), 15_000
    run.simulate_until_max_time(span)
    paths = [x.data_records for x in run.nodes[-1].all_individuals if len(x.data_records) == 2]
    starts, ends = np.array([(first.arrival_date, last.exit_date) for first, last in paths]).T
    delays, batches = ends - starts, 20
    counts = np.histogram(ends, batches, (0, span))[0]
    seen = {
        "capacity": counts * batches / span,
        "mean_delay": [x.mean() for x in np.array_split(delays, batches)],
    }
    line = Line(
        rates="3/2,1,1/2",
        buffers="3,4",
        servers="1,2,3",
        blocking="drop,after,after",
        erlang=[1, phases, phases],
    )
    for name, means in seen.items():
        error = 4 * np.std(means, ddof=1) / np.sqrt(batches)
        assert abs(float(symline.compute(line, name, digits=6)) - np.mean(means)) < error < 0.15
