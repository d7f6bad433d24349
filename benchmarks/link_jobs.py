"""The timed calls for links with memory. Each builds its own model and returns a capacity."""

import contextlib
import io


def certified(keywords):
    import symline

    return symline.capacity(symline.Line(**keywords), digits=12).text


def storm(path):
    """Storm's default long-run solver, in doubles, on a file that symline exported."""
    import stormpy

    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    [wanted] = stormpy.parse_properties('R{"deliveries"}=? [ S ]', program)
    built = stormpy.build_model(program, [wanted])
    found = stormpy.model_checking(built, wanted, only_initial_states=True)
    return str(found[built.initial_states[0]]).split()[0]


def line_solver(rates, buffers):
    """LINE's CTMC solver, with its Python back end.

    A closed network stands for the line: its first station has so many jobs that it is never idle.
    """
    from line_solver import CTMC, ClosedClass, DropStrategy, Exp, Network, Queue, SchedStrategy

    model = Network("line")
    stations = [Queue(model, f"link{i}", SchedStrategy.FCFS) for i in range(len(rates))]
    jobs = ClosedClass(model, "packets", sum(buffers) + 1, stations[0])
    for station, rate in zip(stations, rates, strict=True):
        station.set_service(jobs, Exp(rate))
    for sender, receiver, size in zip(stations, stations[1:], buffers, strict=False):
        receiver.set_capacity(size)
        sender.set_drop_rule(jobs, DropStrategy.BAS)
    model.link(Network.serial_routing(*stations))
    with contextlib.redirect_stdout(io.StringIO()):
        return float(CTMC(model, lang="python").getAvgTput().ravel()[-1])
