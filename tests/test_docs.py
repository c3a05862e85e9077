"""The manual says what the product does. docs/development.md describes the conventions."""

import io
import os
import re
import shlex
import shutil
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
import typer
from matplotlib import pyplot

import hawkesfield as hf
from hawkesfield.cli.app import app, main
from transcripts import agrees, is_rounded_from, refreshed

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
GUIDES = [
    "forecast.md",
    "tutorial.md",
    "rank-banks.md",
    "fit-events.md",
    "reproduce.md",
    "own-variant.md",
    "cluster.md",
]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n((?s:.*?))^```$', re.MULTILINE)
REFRESH = "HAWKESFIELD_REFRESH_DOCS"


def read(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def blocks(text, *languages):
    return [body for language, _, body in BLOCK.findall(text) if language in languages]


@contextmanager
def with_local_cluster(words):
    """The address in a page is never contacted: a cluster of the test's own takes its place."""
    if "--scheduler" not in words:
        yield words
        return
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, **local
    ) as cluster:
        at = words.index("--scheduler") + 1
        yield [*words[:at], cluster.scheduler_address, *words[at + 1 :]]


def output_of(typed):
    """The lines that a terminal shows. A new process for each would spend its time on imports."""
    words, screen = shlex.split(typed.replace("\\\n", " ")), io.StringIO()
    match words:
        case ["head", "-n", count, name]:
            return read(Path(name)).splitlines()[: int(count)]
        case ["hawkesfield", *_, ">", name]:
            words, out = words[:-2], io.StringIO()
        case ["hawkesfield", *_]:
            name, out = None, screen
        case _:
            pytest.fail(f"a console block cannot run {typed!r}; put it in an sh block")
    with (
        with_local_cluster(words) as arguments,
        pytest.MonkeyPatch.context() as patch,
        redirect_stdout(out),
        redirect_stderr(screen),
    ):
        patch.setattr(sys, "argv", arguments)
        with pytest.raises(SystemExit) as stopped:
            main()
    assert not stopped.value.code, screen.getvalue()
    if name:
        Path(name).write_text(out.getvalue(), encoding="utf-8")
    return [line.rstrip() for line in screen.getvalue().splitlines()]


def replayed(session):
    lines = []
    before, *parts = re.split(r"^\$ ((?:.*\\\n)*.*)\n", session, flags=re.MULTILINE)
    assert not before, "a console block starts with a command"
    for typed, shown in zip(parts[::2], parts[1::2], strict=True):
        lines += [f"$ {typed}", *refreshed(shown.splitlines(), output_of(typed))]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(read(page), "python", "console")], ids=name_of
)
def test_examples_run_and_print_what_they_say(page, tmp_path, monkeypatch):
    shutil.copytree(DOCS / "data", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {}

    def run(block):
        language, title, body = block.groups()
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "console":
            return f"```console\n{replayed(body)}```"
        elif language == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(body, names)
            pyplot.close("all")
            claims = r"^print\(.*  # ([-\d.e]+(?: ± [-\d.e]+)?|True|False)"
            for claim in re.findall(claims, body, re.MULTILINE):
                assert claim in printed.getvalue()
        return block[0]

    current = BLOCK.sub(run, read(page))
    if os.environ.get(REFRESH) and current != read(page):
        page.write_text(current, encoding="utf-8")
    assert read(page) == current, f"the page is stale; run this test with {REFRESH}=1"


@pytest.mark.parametrize("guide", GUIDES)
def test_a_guide_quotes_the_figures_that_it_shows(guide):
    shown, quoted = "", []
    for at, part in enumerate(re.split(r"(?ms)^```console\n(.*?)^```$", read(DOCS / guide))):
        if at % 2:
            shown = part
        else:
            quoted += [(each, shown) for each in re.findall(r"\*\*(-?[\d.,]+%?)\*\*", part)]
    assert quoted
    assert [figure for figure, output in quoted if not is_rounded_from(figure, output)] == []


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (["5 banks", "risk  0.1406 ± 0.0008", "decay 1.25"], True),
        (["5 banks", "risk 0.1407 ± 0.0009", "decay 1.26"], True),
        (["...", "risk 0.1406 ± 0.0008", "..."], True),
        (["6 banks", "..."], False),
        (["...", "risk 0.1416 ± 0.0008", "..."], False),
        (["...", "risk 0.1406 ± 0.0016", "..."], False),
        (["...", "risk 0.1406", "..."], False),
        (["...", "loss 0.1406 ± 0.0008", "..."], False),
        (["...", "decay 1.28"], False),
        (["5 banks", "decay 1.25"], False),
        (["...", "decay 1.25", "...", "5 banks"], False),
        (["5 banks"], False),
        ([], False),
    ],
)
def test_stale_output_is_noticed_and_mended(shown, expected):
    real = ["5 banks", "risk  0.1406 ± 0.0008", "decay 1.25"]
    assert agrees(shown, real) == expected
    assert agrees(refreshed(shown, real), real)
    assert (refreshed(shown, real) == shown) == expected


def test_a_refresh_keeps_the_gaps_and_takes_in_new_lines():
    real = ["Read it.", "More.", "risk 0.5", "A new line.", "loss 3", "A note.", "The answer."]
    fresh = refreshed(["...", "risk 0.1", "loss 2", "..."], real)
    assert fresh == ["...", "risk 0.5", "A new line.", "loss 3", "..."]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", BLOCK.sub("", read(page))):
        target = page.parent / name if name else page
        assert target.is_file()
        assert not anchor or anchor in anchors(target)


def test_every_page_is_in_the_navigation():
    listed = re.findall(r": ([\w/-]+\.md)$", read(ROOT / ".mkdocs.yml"), re.MULTILINE)
    assert sorted(listed) == sorted(map(name_of, PAGES[1:]))


def test_the_reference_holds_every_public_name_once():
    modules = hf, hf.plot, hf.reliability
    public = [f"{module.__name__}.{name}" for module in modules for name in module.__all__]
    text = "\n".join(map(read, (DOCS / "reference").glob("*.md")))
    assert sorted(re.findall(r"^::: (\S+)$", text, re.MULTILINE)) == sorted(public)


def commands(command, name):
    """A group that only holds other commands has nothing to describe."""
    below = getattr(command, "commands", {})
    if command.params or not below:
        yield name, command
    for word, each in below.items():
        yield from commands(each, f"{name} {word}")


def spelling(parameter):
    if parameter.param_type_name == "argument":
        return parameter.metavar.strip("[]")
    return " ".join(filter(None, [parameter.opts[0], parameter.metavar]))


def test_the_reference_holds_every_command_and_flag():
    _, *parts = re.split(r"(?m)^## (.*)$", read(DOCS / "reference" / "command.md"))
    written = {
        name: sorted(re.findall(r"^\| `(.+?)` \|", text, re.MULTILINE))
        for name, text in zip(parts[::2], parts[1::2], strict=True)
    }
    assert written == {
        name: sorted(map(spelling, command.params))
        for name, command in commands(typer.main.get_command(app), "hawkesfield")
    }
