"""hdrtm evaluate"""

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import Command
from hdrtm_cli.config import READING
from hdrtm_cli.errors import ConfigError


@click.command(
    cls=Command,
    examples=[
        ("hdrtm evaluate room.exr ours.png theirs.jpg", "score two pictures"),
        ("hdrtm evaluate hdr/ ours/ theirs/ --html report.html", "look, and rate blind"),
        ("hdrtm evaluate hdr/ ours/ --csv -", "CSV for a pipe"),
        ("hdrtm evaluate --ratings viewer*.csv", "pool the ratings"),
    ],
)
@click.argument("paths", nargs=-1, type=shared.PATH, metavar="HDR LDR...")
@shared.metric_option
@click.option(
    "--reference",
    type=shared.PATH,
    metavar="PICTURE",
    help="For SDS: the picture that LDR is a copy of.",
)
@click.option("--ratings", is_flag=True, help="The arguments are a report's saved ratings.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option(
    "--csv",
    type=shared.PATH,
    metavar="FILE",
    help="Write the results as CSV too; - prints only that.",
)
@click.option(
    "--html",
    type=shared.PATH,
    metavar="FILE",
    help="Write a report to compare and rate the pictures in.",
)
@shared.setting_options(*READING, config=False)
@shared.worker_options
def evaluate(
    paths: tuple[str, ...],
    metrics: tuple[str, ...],
    reference: str | None,
    ratings: bool,
    as_json: bool,
    csv: str | None,
    html: str | None,
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Score tone-mapped pictures (LDR) against their HDR source.

    Folders are paired by file name.

    With --ratings FILE..., give each operator's mean opinion score and deviation.
    """
    from hdrtm_cli.research.bench.evaluation import EvaluateRequest, pool_ratings, score_pictures

    if as_json and csv == "-":
        raise ConfigError("--json and --csv - both print to stdout; choose one")
    if ratings:
        if not paths or html:
            raise ConfigError("--ratings takes one or more CSV files, and makes no HTML")
    elif len(paths) < 2:
        raise ConfigError("name an HDR file and its pictures, or two folders")
    elif reference and "sds" not in metrics:
        raise ConfigError("--reference needs --metric sds")

    files = shared.with_stdin(paths)
    reference = reference and shared.with_stdin([reference])[0]
    request = EvaluateRequest(metrics, reference, as_json, csv, html)
    if ratings:
        pool_ratings(files, request, run)
        return 0
    return score_pictures(files, request, choices.settings(run.quiet), run)
