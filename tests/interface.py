"""The public interface as lines of text, and the promises of a release that it no longer keeps.

`python tests/interface.py NAME` records the installed package in tests/releases/NAME.txt. A file
holds only the lines that no other file has. A line is a call, in which `=` marks what may be left
out, or the attributes of a class or module:

    hf.simulate(system, horizon=, *, paths=)
    hf.Estimate: paths stderr value
    hawkesfield run(SCENARIO, /, *, --json=, --paths VALUE=)
"""

import ast
import inspect
import re
import sys
import textwrap
import typing
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from inspect import Parameter
from pathlib import Path

import typer

RELEASES = Path(__file__).parent / "releases"
OPERATORS = {f"__{name}__" for name in ("array", "call", "float", "getitem", "iter", "len")}


class Argument(typing.NamedTuple):
    name: str
    kind: int
    is_optional: bool


def is_public(name):
    return not name.startswith("_") or name in OPERATORS


@cache
def internal_members():
    """Those that the package's modules share, and that the reference leaves out."""
    settings = (Path(__file__).parents[1] / ".mkdocs.yml").read_text()
    return frozenset(re.findall(r"\w+", settings.partition("(?x)")[2].partition(")$")[0]))


def call_line(name, arguments):
    stars = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}
    words = [stars.get(each.kind, "") + each.name + "=" * each.is_optional for each in arguments]
    kinds = [each.kind for each in arguments]
    if Parameter.KEYWORD_ONLY in kinds and Parameter.VAR_POSITIONAL not in kinds:
        words.insert(kinds.index(Parameter.KEYWORD_ONLY), "*")
    if Parameter.POSITIONAL_ONLY in kinds:
        words.insert(kinds.count(Parameter.POSITIONAL_ONLY), "/")
    return f"{name}({', '.join(words)})"


def arguments_in(line):
    words = list(filter(None, line.partition("(")[2].removesuffix(")").split(", ")))
    kind = Parameter.POSITIONAL_ONLY if "/" in words else Parameter.POSITIONAL_OR_KEYWORD
    for word in words:
        if word == "/":
            kind = Parameter.POSITIONAL_OR_KEYWORD
        elif word.startswith("**"):
            yield Argument(word[2:], Parameter.VAR_KEYWORD, False)
        elif word.startswith("*"):
            kind = Parameter.KEYWORD_ONLY
            if word[1:]:
                yield Argument(word[1:], Parameter.VAR_POSITIONAL, False)
        else:
            yield Argument(word.removesuffix("="), kind, word.endswith("="))


def arguments_of(parameter):
    """`**options: Unpack[...]` stands for each of its keywords."""
    if typing.get_origin(parameter.annotation) is typing.Unpack:
        (keywords,) = typing.get_args(parameter.annotation)
        return [
            Argument(name, Parameter.KEYWORD_ONLY, name not in keywords.__required_keys__)
            for name in keywords.__annotations__
        ]
    return [Argument(parameter.name, parameter.kind, parameter.default is not parameter.empty)]


def call_lines(name, function, skipped=0):
    """One for each overload, if there are any. `skipped` is 1 where the first argument is self."""
    overloads = typing.get_overloads(function) if inspect.isfunction(function) else []
    for each in overloads or [function]:
        parameters = list(inspect.signature(each).parameters.values())[skipped:]
        arguments = [argument for parameter in parameters for argument in arguments_of(parameter)]
        yield call_line(name, [argument for argument in arguments if is_public(argument.name)])


def is_setter(method):
    """Whether it is like a model's, which makes an attribute of each keyword."""
    if not inspect.isfunction(method) or is_public(method.__name__):
        return False
    kinds = [each.kind for each in inspect.signature(method).parameters.values()]
    return kinds[1:] == [Parameter.VAR_KEYWORD]


@cache
def assigned_attributes(kind):
    """Those that the methods of this class give an instance."""
    names = set()
    for method in filter(inspect.isfunction, vars(kind).values()):
        try:
            source = textwrap.dedent(inspect.getsource(method))
        except OSError:  # A dataclass's methods have no source.
            continue
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Attribute(ast.Name("self"), name, ast.Store()):
                    names.add(name)
                case ast.Call(ast.Attribute(ast.Name("self"), name), _, keywords):
                    if is_setter(getattr(kind, name, None)):
                        names.update(each.arg for each in keywords if each.arg)
    return names


def class_lines(name, kind):
    package = kind.__module__.partition(".")[0]
    own = [base for base in kind.__mro__ if base.__module__.partition(".")[0] == package]
    if "__signature__" in dir(kind) or issubclass(kind, tuple):
        yield from call_lines(name, kind)
    elif inspect.isfunction(kind.__init__):
        yield from call_lines(name, kind.__init__, skipped=1)
    names = {"keys", "values", "items"} if issubclass(kind, Mapping) else set()
    for base in own:
        names.update(vars(base), inspect.get_annotations(base), assigned_attributes(base))
    attributes = []
    # These two classes have such a name for users too.
    hidden = set() if name in ("hf.Finding", "hf.Scenario") else internal_members()
    for key in sorted(filter(is_public, names - hidden)):
        member = inspect.getattr_static(kind, key, None)
        if key not in OPERATORS and isinstance(member, classmethod | staticmethod):
            yield from call_lines(f"{name}.{key}", getattr(kind, key))
        elif key not in OPERATORS and inspect.isfunction(member):
            yield from call_lines(f"{name}.{key}", member, skipped=1)
        else:
            attributes.append(key)
    if attributes:
        yield f"{name}: {' '.join(attributes)}"


def module_lines(name, module):
    yield f"{name}: {' '.join(sorted(module.__all__))}"
    for key in sorted(module.__all__):
        member = getattr(module, key)
        if inspect.ismodule(member):
            yield from module_lines(f"{name}.{key}", member)
        elif inspect.isclass(member):
            yield from class_lines(f"{name}.{key}", member)
        elif callable(member):
            yield from call_lines(f"{name}.{key}", member)


def command_lines(name, command):
    helps = command.context_settings.get("help_option_names", ())
    arguments = [Argument(flag, Parameter.KEYWORD_ONLY, True) for flag in helps]
    for each in command.params:
        if each.param_type_name == "argument":
            word = each.name.upper() + "..." * (each.nargs < 0)
            arguments.append(Argument(word, Parameter.POSITIONAL_ONLY, not each.required))
        else:
            for flag in [*each.opts, *each.secondary_opts]:
                word = flag if each.is_flag else f"{flag} VALUE"
                arguments.append(Argument(word, Parameter.KEYWORD_ONLY, not each.required))
    yield call_line(name, sorted(arguments, key=lambda each: each.kind))
    for word, below in getattr(command, "commands", {}).items():
        yield from command_lines(f"{name} {word}", below)


def current_lines():
    import hawkesfield
    from hawkesfield.cli.app import app

    command = typer.main.get_command(app)
    return [*module_lines("hf", hawkesfield), *command_lines("hawkesfield", command)]


def call_faults(old, new):
    """Why a call that suited the old arguments may not suit the new."""
    by_name = {each.name: each for each in new}
    positional = [each for each in new if each.kind <= Parameter.POSITIONAL_OR_KEYWORD]
    always_given = set()
    for at, each in enumerate(old):
        if each.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
            if each.kind not in {other.kind for other in new}:
                yield f"takes no more {each.name}"
            continue
        in_place = positional[at] if at < len(positional) else None
        now = in_place if each.kind == Parameter.POSITIONAL_ONLY else by_name.get(each.name)
        if now is None:
            yield f"lost {each.name}"
        elif each.kind != Parameter.KEYWORD_ONLY and now is not in_place:
            yield f"moved {each.name}"
        elif each.kind == Parameter.POSITIONAL_ONLY:
            # Its name is free to change, but not to go to another place.
            if by_name.get(each.name, now) is not now:
                yield f"moved {each.name}"
        elif now.kind not in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY):
            yield f"takes {each.name} by name no more"
        if now and not each.is_optional:
            always_given.add(now.name)
    for each in new:
        is_single = each.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        if is_single and not each.is_optional and each.name not in always_given:
            yield f"requires {each.name}"


def broken_promises(released, current):
    """A sentence for each way in which the current lines fail a user of the released ones."""
    calls, names = defaultdict(list), set()
    for line in current:
        if line.endswith(")"):
            calls[line.partition("(")[0]].append(list(arguments_in(line)))
        else:
            owner, _, members = line.partition(": ")
            names.update(f"{owner}.{each}" for each in members.split())
    for line in released:
        if not line.endswith(")"):
            owner, _, members = line.partition(": ")
            for name in (f"{owner}.{each}" for each in members.split()):
                if name not in names:
                    yield f"{name} is gone" if name not in calls else f"{name} became a method"
        elif (name := line.partition("(")[0]) not in calls:
            yield f"{name} can no longer be called"
        else:
            old = list(arguments_in(line))
            nearest = min((list(call_faults(old, new)) for new in calls[name]), key=len)
            yield from (f"{name} {fault}" for fault in nearest)


def record(name, lines, folder=RELEASES):
    known = {line for path in folder.glob("*.txt") for line in path.read_text().splitlines()}
    with (folder / f"{name}.txt").open("x") as file:
        file.writelines(f"{line}\n" for line in dict.fromkeys(lines) if line not in known)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    record(sys.argv[1], current_lines())
