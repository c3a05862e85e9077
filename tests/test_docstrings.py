import doctest
import inspect
import re
from functools import cached_property

import pytest
from matplotlib import pyplot

import hawkesfield as hf
from interface import internal_members

PUBLIC = {
    f"{prefix}{name}": getattr(module, name)
    for prefix, module in {"": hf, "plot.": hf.plot, "reliability.": hf.reliability}.items()
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
each_name = pytest.mark.parametrize("name", PUBLIC)


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("hawkesfield")


def members(kind):
    """The public methods and properties that the package defines, inherited ones included."""
    for base in reversed(list(filter(is_ours, kind.__mro__))):
        for name, member in vars(base).items():
            is_described = isinstance(member, property | cached_property | classmethod)
            is_for_users = not name.startswith("_") and name not in internal_members()
            if is_for_users and (is_described or inspect.isfunction(member)):
                yield name, getattr(kind, name)


def unexplained(thing):
    """The arguments that have no entry, such as `paths: ...`, in the docstring."""
    text = inspect.getdoc(thing) or ""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return []
    function = thing.__init__ if inspect.isclass(thing) else thing
    # A result's constructor is not for users, so its docstring describes attributes.
    if inspect.isclass(thing) and ("Args:" not in text and "Attributes:" in text):
        return []
    if not is_ours(function):
        return []
    arguments = inspect.signature(function, follow_wrapped=False).parameters
    written = inspect.signature(inspect.unwrap(function)).parameters
    entries = set(re.findall(r"^ +\**(\w+):", text, re.MULTILINE))
    names = written if written else arguments
    return [each for each in names if each not in {"self", "cls", *entries} and each[0] != "_"]


@each_name
def test_a_public_name_explains_its_arguments(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    assert unexplained(thing) == []
    if inspect.isclass(thing):
        found = dict(members(thing))
        assert [key for key, each in found.items() if not inspect.getdoc(each)] == []
        assert {key: gaps for key, each in found.items() if (gaps := unexplained(each))} == {}


@each_name
def test_a_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, parser = PUBLIC[name], doctest.DocTestParser()
    assert parser.get_examples(thing.__doc__ or "")
    parts = [thing, *(dict(members(thing)).values() if inspect.isclass(thing) else ())]
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for part in parts:
        runner.run(parser.get_doctest(part.__doc__ or "", {"hf": hf}, name, None, 0))
    pyplot.close("all")
    assert runner.failures == 0
