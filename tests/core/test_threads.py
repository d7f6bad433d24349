"""Threads get the answers that one would, and leave the process's settings as they were."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
from threadpoolctl import threadpool_info

import symline
from symline import Line, Value
from symline.algebra.decimals import long_integers

LONG = Value.exact(10**5000 + 1) / 3


def settings():
    threads = [library["num_threads"] for library in threadpool_info()]
    return flint.ctx.prec, flint.ctx.cap, sys.get_int_max_str_digits(), mpmath.mp.prec, threads


def work(number):
    family = symline.family(Line("0.3,0.5,0.4", [1 + number % 2, "n"]))
    root = symline.capacity(Line("1/2", [1, 1]), digits=20 + 30 * (number % 4)) ** 0.5
    limit = symline.long_line_capacity(Line("1/2", [1]))
    return [str(family), root.text, f"{limit:.50f}", LONG.render(latex=True), repr(limit < root)]


def test_four_threads_change_no_setting_and_no_answer():
    expected = [work(number) for number in range(4)]
    before, interval = settings(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(work, range(16))) == expected * 4
    finally:
        sys.setswitchinterval(interval)
    assert settings() == before


def test_a_thread_that_has_done_printing_leaves_the_limit_lifted_for_another():
    before, inside, leave = sys.get_int_max_str_digits(), threading.Event(), threading.Event()

    @long_integers()
    def first():
        inside.set()
        leave.wait()

    (thread := threading.Thread(target=first)).start()
    inside.wait()
    with long_integers():
        leave.set()
        thread.join()
        assert len(str(10**5000)) == 5001
    assert sys.get_int_max_str_digits() == before
