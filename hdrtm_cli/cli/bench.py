"""hdrtm bench"""

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.evaluate import metric_option
from hdrtm_cli.cli.help import Command
from hdrtm_cli.config import READING, canonical_key


@click.command(
    cls=Command,
    examples=[
        ("hdrtm bench", "the main presets, on made scenes"),
        ("hdrtm bench photos/ -c natural -c vivid --max-size 1200", "two looks, quickly"),
        ("hdrtm bench photos/ -c paper --vary lambda1=0.1,0.3,1", "a sweep"),
        ("hdrtm bench photos/ -c paper -c mine.py:tone_map", "beside your own function"),
        ("hdrtm bench photos/ --peer 'mine=./tmo {in} {out}'", "beside another program"),
    ],
)
@click.argument("inputs", nargs=-1, type=shared.PATH, metavar="[INPUT]...")
@click.option(
    "-o",
    "--output",
    default="hdrtm-bench",
    show_default=True,
    type=shared.FOLDER,
    metavar="DIR",
    help="The folder for the results.",
)
@click.option(
    "-c",
    "--config",
    "configs",
    multiple=True,
    metavar="PRESET|FILE",
    help="An operator to run, or your own as FILE.py:FUNCTION; repeatable. "
    "att, glw, clustering and vad run only if named.  "
    "[default: natural, paper, plus and the other baselines]",
)
@click.option(
    "--peer",
    "peers",
    multiple=True,
    metavar="'NAME=COMMAND {in} {out}'",
    help="An outside program that writes a PNG, run with no shell; repeatable.",
)
@shared.setting_options(*READING, config=False)
@shared.vary_option
@metric_option("entropy")
@click.option(
    "--baseline",
    metavar="NAME",
    help="The operator that the others are compared with.  [default: the first]",
)
@click.option(
    "--repeats", type=click.IntRange(1), default=3, show_default=True, help="Runs to time."
)
@click.option(
    "--timeout",
    "time_limit",
    type=click.FloatRange(0, 1e6, min_open=True),
    default=300,
    show_default=True,
    metavar="SECONDS",
    help="When to give up on one run.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@shared.worker_options
def bench(
    inputs: tuple[str, ...],
    output: str,
    configs: tuple[str, ...],
    peers: tuple[str, ...],
    vary: tuple[str, ...],
    baseline: str | None,
    metrics: tuple[str, ...],
    repeats: int,
    time_limit: float,
    as_json: bool,
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Compare operators by score, time and memory.

    Writes index.html, the pictures, and the results as JSON, CSV, Markdown and LaTeX to DIR. A
    rerun repeats only what has changed, unless you give --force. With no INPUT, it runs on scenes
    that it generates. --set and the flags for settings apply to every -c.
    """
    from hdrtm_cli.research.bench.comparison import BenchRequest, compare_operators

    settings = choices.settings()
    changes = {key: getattr(settings, key) for key in _named_keys(choices)}
    request = BenchRequest(
        output, configs, peers, changes, vary, baseline, metrics, repeats, time_limit, as_json
    )
    return compare_operators(shared.with_stdin(inputs), request, settings, run)


def _named_keys(choices: shared.SettingOptions) -> list[str]:
    assigned = (assignment.partition("=")[0] for assignment in choices.assignments)
    return [*map(canonical_key, assigned), *choices.flags]
