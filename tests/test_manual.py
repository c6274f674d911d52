"""The manual and the help name only commands, flags, settings and pages that exist."""

import re
import shlex
from itertools import pairwise, takewhile

import click
import pytest

from hdrtm_cli.cli import hdrtm
from hdrtm_cli.config import RULES, Settings, canonical_key
from hdrtm_cli.config.presets import load_settings
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.registry import check_output
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
FLAG = re.compile(r"-[a-z]|--[a-z][\w-]*")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands_under(group, names=()):
    for name, command in getattr(group, "commands", {}).items():
        yield from commands_under(command, (*names, name))
    yield names, group


COMMANDS = dict(commands_under(hdrtm))
PARENT = click.Context(hdrtm, **hdrtm.context_settings)
FLAGS = {
    flag: option
    for command in COMMANDS.values()
    for option in command.get_params(click.Context(command, PARENT))
    for flag in (*option.opts, *option.secondary_opts)
}


def command_lines(text):
    for line in re.findall(r"^\s*hdrtm (.*)", text.replace("\\\n", " "), re.MULTILINE):
        words = shlex.split(line, comments=True)
        yield [*takewhile(lambda word: word not in (">", "<", "|", "&&"), words)]


def parse(words):
    """Check a command line as far as that can be done without its files."""
    names = max((names for names in COMMANDS if (*words[: len(names)],) == names), key=len)
    assert names, words
    given = COMMANDS[names].make_context("hdrtm", words[len(names) :], PARENT).params
    changes = dict(one.split("=", 1) for one in given.get("assignments", ()))
    changes |= {key: value for key, value in given.items() if key in RULES and value is not None}
    if names != ("map",):
        changes.pop("format", None)  # that of `merge` has choices of its own
    elif suffix := re.search(r"\.(\w+)$", given["output"] or ""):
        changes.setdefault("format", suffix[1])
    settings = Settings().changed(changes)
    if "format" in changes:
        check_output(settings)
    for flag, value in pairwise(words):
        if flag in ("-c", "--config") and not re.search(r"\.(yaml$|py:)", value):
            load_settings(value)


def check_phrase(phrase):
    """Check code within a sentence, such as `--set panorama=yes` or `map --html`."""
    words = phrase.replace("\\|", "|").split()
    if words[0] == "hdrtm" or (words[0],) in COMMANDS or FLAG.fullmatch(words[0]):
        for flag, value in pairwise([*words, ""]):
            if not FLAG.fullmatch(flag):
                continue
            assert flag in FLAGS, phrase
            key = canonical_key(flag[2:])
            if not re.match(r"-?\d|[a-z]", value):  # no value, or one such as FILE
                continue
            assert not FLAGS[flag].is_flag, phrase
            if flag == "--set":
                key, value = value.split("=")
                assert key in RULES, phrase
            elif flag == "-c" and not re.search(r"\.(yaml$|py:)", value):
                load_settings(value)
            for one in value.split("|") if key in RULES else ():
                if not one.isupper() and (key, one) not in (("format", "exr"), ("format", "hdr")):
                    Settings().changed({key: one})


@every_page
def test_every_command_line_parses(page):
    for _, code in BLOCK.findall(page.read_text("utf-8")):
        for words in command_lines(code):
            parse(words)


@pytest.mark.parametrize(
    "names", [one for one in COMMANDS if hasattr(COMMANDS[one], "examples")], ids=str
)
def test_the_examples_in_the_help_parse(names):
    for line, _ in COMMANDS[names].examples:
        (words,) = command_lines(line)
        parse(words)


@every_page
def test_every_flag_and_setting_in_the_prose_exists(page):
    for phrase in re.findall(r"`([^`]+)`", BLOCK.sub("", page.read_text("utf-8"))):
        check_phrase(phrase)


def test_every_flag_in_a_message_exists():
    for path in (ROOT / "hdrtm_cli").rglob("*.py"):
        for flag, value in re.findall(
            r"[ `](--[a-z][a-z-]*)( yes| no\b)?", path.read_text("utf-8")
        ):
            assert flag in FLAGS and not (value and FLAGS[flag].is_flag), (path.name, flag)


@every_page
def test_every_config_file_loads(page, tmp_path):
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "yaml":
            (tmp_path / "example.yaml").write_text(code, "utf-8")
            assert load_settings(tmp_path / "example.yaml") != Settings()


@pytest.mark.parametrize(
    "mistake",
    ["--panorama yes", "--set panoramas=yes", "--metering banana", "-c natral", "--colour"],
)
def test_mistakes_are_caught(mistake):
    with pytest.raises((AssertionError, ConfigError)):
        check_phrase(mistake)
    if mistake != "--panorama yes":  # on a command line, "yes" names an input
        with pytest.raises((click.UsageError, ConfigError)):
            parse(["map", "a.exr", *mistake.split()])


def test_a_format_that_cannot_hold_the_result_is_caught():
    with pytest.raises(ConfigError):
        parse(["map", "a.exr", "--gain-map", "-o", "a.avif"])


def test_every_link_in_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                anchors = [
                    re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings
                ]
                assert anchor in anchors, (page.name, path, anchor)
