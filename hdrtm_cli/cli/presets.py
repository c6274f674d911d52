"""hdrtm presets"""

import click

from hdrtm_cli.cli.help import Command

_EXAMPLES = [
    ("hdrtm map room.exr -c interior", "use a preset"),
    ("hdrtm map -c vivid --print-config > mine.yaml", "start a config file from a preset"),
]


@click.command(cls=Command, examples=_EXAMPLES)
def presets() -> None:
    """List the presets that -c takes."""
    from hdrtm_cli.config.presets import summaries

    lines = summaries()
    width = max(map(len, lines))
    for name, summary in lines.items():
        click.echo(f"{name:<{width}}  {summary}")
