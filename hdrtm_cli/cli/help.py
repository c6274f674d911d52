"""--help, with the options in groups and examples at the end."""

from collections.abc import Sequence
from typing import Any

import click

from hdrtm_cli.config import MERGING, READING

LOOK = (
    *("exposure", "contrast", "detail", "saturation", "highlights", "shadows", "metering"),
    *("temperature", "tint", "view", "display", "ocio"),
)
WRITING = ("format", "bit_depth", "quality", "keep_alpha", "gain_map", "hdr", "metadata")

# An option that is in none of these stands under "Options".
_GROUPS = {
    "Output": ("output", "name", *WRITING, "dump_layers", "as_json", "csv", "html", "force"),
    "Look": ("config", "configs", *LOOK, "assignments", "print_config"),
    "Input": ("recursive", *READING, "panorama", "sequence"),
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
    """`examples` are pairs of a command line and what it does."""

    def __init__(self, *args: Any, examples: Sequence[tuple[str, str]] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.examples = examples

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [one for one in self.get_params(ctx) if isinstance(one, click.Option)]
        rows = {one.name: row for one in options if (row := one.get_help_record(ctx))}
        groups = {
            title: [rows.pop(name) for name in names if name in rows]
            for title, names in _GROUPS.items()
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
