"""Runs an exported function at some points, in each language that is installed."""

import ctypes
import shutil
import subprocess

import numpy as np


def in_python(text, name, points, folder):
    scope = {}
    exec(text, scope)  # noqa: S102
    return scope[name](*np.transpose(points)).tolist()


def in_c(text, name, points, folder):
    (folder / "f.c").write_text(text)
    flags = ["-std=c99", "-pedantic", "-Wall", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "-o", folder / "f.so", folder / "f.c", "-lm"], check=True)
    function = getattr(ctypes.CDLL(folder / "f.so"), name)
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double] * len(points[0])
    return [function(*point) for point in points]


def in_octave(text, name, points, folder):
    (folder / f"{name}.m").write_text(text)
    columns = ", ".join(str(list(column)) for column in zip(*points, strict=True))
    call = ["octave-cli", "--norc", "-H", "--eval", f"printf('%.17g ', {name}({columns}))"]
    done = subprocess.run(call, cwd=folder, capture_output=True, text=True, check=True)
    return [float(word) for word in done.stdout.split()]


def in_julia(text, name, points, folder):
    calls = "".join(f"println({name}({', '.join(map(repr, x))}))\n" for x in points)
    (folder / "f.jl").write_text(text + calls)
    call = ["julia", "--startup-file=no", "--compile=min", folder / "f.jl"]
    done = subprocess.run(call, capture_output=True, text=True, check=True)
    return [float(word) for word in done.stdout.split()]


RUNNERS = {"python": in_python, "c": in_c}
if shutil.which("octave-cli"):
    RUNNERS["matlab"] = in_octave
if shutil.which("julia"):
    RUNNERS["julia"] = in_julia
