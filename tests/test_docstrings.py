"""Every public function and class has a docstring that the API reference can be made from."""

import dataclasses
import doctest
import inspect
import re

import pytest

import symline
from symline import testing

PUBLIC = [getattr(symline, name) for name in symline.__all__ if name != "testing"]
PUBLIC += [testing.check_function, testing.assert_agrees]
# These examples take minutes. tests/paper/test_reproduce.py makes the same call.
SLOW = (symline.reproduce, symline.Reproduction)


def described(docstring, section):
    """The names in a NumPy-style section that are followed by some words."""
    body = re.search(rf"^{section}\n-+\n(.*?)(?:\n\n\S|\Z)", docstring, re.M | re.S)
    entries = re.findall(r"^([\w*][\w*, ]*?)(?: :.*)?\n    \S", body[1] if body else "", re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("item", PUBLIC, ids=lambda x: x.__name__)
def test_docstring_has_every_parameter_and_an_example(item):
    docstring = inspect.cleandoc(item.__doc__)
    if inspect.isfunction(item) or item in (symline.Line, symline.Link):
        assert described(docstring, "Parameters") == set(inspect.signature(item).parameters)
    elif dataclasses.is_dataclass(item):
        fields = {x.name for x in dataclasses.fields(item) if not x.name.startswith("_")}
        assert described(docstring, "Attributes") >= fields
    examples = doctest.DocTestParser().get_examples(docstring)
    assert any(item in SLOW or doctest.SKIP not in x.options for x in examples)
