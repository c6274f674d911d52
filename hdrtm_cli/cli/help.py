"""The class of every command: grouped --help with examples, and stricter option parsing."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import click

from hdrtm_cli.config import MERGING, READING

CONTROLS = (
    "exposure",
    "contrast",
    "detail",
    "saturation",
    "highlights",
    "shadows",
    "whites",
    "blacks",
)
LOOK = (*CONTROLS, "metering", "referred", "temperature", "tint", "view", "look", "display", "ocio")
# Flags whose value may be left out, and what it then is.
BARE_VALUES = {"sharpen": "0.5"}
WRITING = ("format", "bit_depth", "quality", "keep_alpha", "gain_map", "hdr", "metadata")

# An option that is in none of these stands under "Options".
_GROUPS = {
    "Output": (
        "output",
        "name",
        *WRITING,
        "sharpen",
        "dump_layers",
        "as_json",
        "csv",
        "html",
        "force",
    ),
    "Look": ("config", "configs", *LOOK, "match", "assignments", "vary", "print_config"),
    "Input": ("recursive", *READING, "panorama"),
    "Sequences": ("sequence", "frames", "deflicker"),
    "Brackets": ("brackets", *MERGING),
    "Running": (
        "jobs",
        "scheduler",
        "timeout",
        "time_limit",
        "dry_run",
        "report",
        "quiet",
        "verbose",
    ),
}


class Command(click.Command):
    """`examples` are pairs of a command line and what it does. `common` options come first."""

    def __init__(
        self,
        *args: Any,
        examples: Sequence[tuple[str, str]] = (),
        common: Sequence[str] = (),
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        self.examples, self.common = examples, common

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            self._refuse_option_as_value(ctx, args)
        return super().parse_args(ctx, _with_bare_values(args))

    def _refuse_option_as_value(self, ctx: click.Context, args: Sequence[str]) -> None:
        """Click would take the `--dry-run` of `--report --dry-run` for the report's name."""
        options = [option for option in self.get_params(ctx) if isinstance(option, click.Option)]
        valued = {
            name
            for option in options
            if not (option.is_flag or option.name in BARE_VALUES)
            for name in option.opts
        }
        short = {name[1] for option in options for name in option.opts if len(name) == 2}
        flags = "".join(letter for letter in short if f"-{letter}" not in valued)
        words = iter(args)
        for word in words:
            if word == "--":
                return
            if re.sub(f"^-[{flags}]+", "-", word) not in valued:  # -ro stands for -r -o
                continue
            value = next(words, "")
            # Values such as -2,0,2 and -dark.png are not options.
            if re.fullmatch(rf"--.*|-[{''.join(short)}][^.]*", value, re.DOTALL):
                raise click.UsageError(
                    f"{word} needs a value, but the option {value} follows it; "
                    f"for a file of that name, write ./{value}"
                )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [option for option in self.get_params(ctx) if isinstance(option, click.Option)]
        rows = {option.name: row for option in options if (row := option.get_help_record(ctx))}
        groups = {
            title: [rows.pop(name) for name in names if name in rows]
            for title, names in ({"Most used": self.common} | _GROUPS).items()
        }
        # A command's own options come first; --help alone comes last.
        own = {"Options": list(rows.values())}
        for title, group in (own | groups if len(rows) > 1 else groups | own).items():
            if group:
                with formatter.section(title):
                    formatter.write_dl(group, col_max=26)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            width = max((len(line) for line, _ in self.examples), default=0)
            for line, meaning in self.examples:
                formatter.write(f"  {line:<{width}}  # {meaning}\n")


def _with_bare_values(args: list[str]) -> list[str]:
    """Click would take the input in `--sharpen room.exr` for the amount."""
    spelt_out = {f"--{key}": f"--{key}={value}" for key, value in BARE_VALUES.items()}
    words = [*args]
    for at, (word, following) in enumerate(pairwise(args)):
        if word == "--":
            break
        if word in spelt_out and not re.fullmatch(r"[-+.,]*\d[-+.,\de]*", following):
            words[at] = spelt_out[word]
    return words
