"""hdrtm bench"""

import os

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import Command
from hdrtm_cli.config import READING, canonical_key


@click.command(
    cls=Command,
    examples=[
        ("hdrtm bench", "the main presets, on generated scenes"),
        ("hdrtm bench photos/ -c natural -c vivid --max-size 1200", "two looks, quickly"),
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
    help="An operator to run; repeatable. att, glw, clustering and vad run only if named.  "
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
@shared.metric_option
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
    metrics: tuple[str, ...],
    repeats: int,
    time_limit: float,
    as_json: bool,
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Compare operators by score, time and memory.

    Writes index.html, results.json, results.csv and the pictures to DIR. With no INPUT, it runs on
    scenes that it generates. --set and the flags for settings apply to every -c.
    """
    import json

    from hdrtm_cli.batch.guard import Guard
    from hdrtm_cli.batch.inputs import find_scenes
    from hdrtm_cli.batch.resume import files_read
    from hdrtm_cli.batch.run_report import RunReport
    from hdrtm_cli.batch.sources import find_sources
    from hdrtm_cli.batch.workers import Workers
    from hdrtm_cli.research.bench import tables
    from hdrtm_cli.research.bench.comparison import Comparison
    from hdrtm_cli.research.bench.contenders import default_presets, parse_contenders
    from hdrtm_cli.research.bench.scenes import write_scenes
    from hdrtm_cli.research.bench.timing import describe

    settings, run_report = choices.settings(quiet=True), RunReport.of(run)
    changes = {key: getattr(settings, key) for key in _named_keys(choices)}
    contenders = parse_contenders(configs or default_presets(run_report.warn), peers, changes)
    for key in changes:
        if not any(key in one.settings.in_effect() for one in contenders if one.ours):
            run_report.warn(f"none of the operators uses {key}")
    found = find_scenes(shared.with_stdin(inputs), run.recursive, settings)
    for warning in found.warnings:
        run_report.warn(warning)
    for problem in found.problems.values():
        run_report.fail(problem)
    if inputs and not found.sources:
        return 1
    also_read = (path for config in configs for path in files_read(config, settings))
    guard = Guard([*also_read, *(source.path for source in found.sources)], run.force)
    comparison = Comparison(contenders, output, metrics, repeats, time_limit, guard, changes)
    comparison.claim_folder()
    scenes = os.path.join(output, "scenes")
    sources = found.sources or find_sources(write_scenes(scenes, guard)).sources
    results = comparison.run(sources, Workers.of(run), run_report)

    if as_json:
        click.echo(json.dumps(results, indent=1))
    else:
        click.echo(tables.as_text(results["operators"]))
        click.echo(describe(results["environment"]))
    run_report.say(f"The report is {os.path.join(output, 'index.html')}")
    return int(run_report.failed)


def _named_keys(choices: shared.SettingOptions) -> list[str]:
    assigned = (assignment.partition("=")[0] for assignment in choices.assignments)
    return [*map(canonical_key, assigned), *choices.flags]
