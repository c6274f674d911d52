"""hdrtm evaluate"""

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import Command
from hdrtm_cli.config import READING
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.rules import Step
from hdrtm_cli.errors import ConfigError


def metric_option(*more: str) -> shared.Decorator:
    return click.option(
        "--metric",
        "metrics",
        multiple=True,
        type=click.Choice(["tmqi", "nlpd", "sds", *more], case_sensitive=False),
        default=["tmqi", "nlpd"],
        help="What to compute; repeatable.  [default: tmqi and nlpd]",
    )


@click.command(
    cls=Command,
    examples=[
        ("hdrtm evaluate room.exr ours.png theirs.jpg", "score two pictures"),
        ("hdrtm evaluate hdr/ ours/ theirs/ --html report.html", "look, and rate blind"),
        ("hdrtm evaluate hdr/ ours/ theirs/ --baseline theirs --latex t.tex", "with intervals"),
        ("hdrtm evaluate hdr/ ours/ --csv -", "CSV for a pipe"),
        ("hdrtm evaluate --ratings viewer*.csv", "pool the ratings"),
    ],
)
@click.argument("paths", nargs=-1, type=shared.PATH, metavar="HDR LDR...")
@metric_option()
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
@click.option(
    "--baseline",
    metavar="NAME",
    help="Give each folder's paired difference from this one, with its 95% interval.",
)
@click.option(
    "--markdown",
    type=shared.PATH,
    metavar="FILE",
    help="Write the means and differences as Markdown.",
)
@click.option("--latex", type=shared.PATH, metavar="FILE", help="Write them as a LaTeX tabular.")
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
    baseline: str | None,
    markdown: str | None,
    latex: str | None,
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Score tone-mapped pictures (LDR) against their HDR source.

    Folders are paired by file name: room.hdr goes with room.png, or with room_ours.png.

    With --ratings FILE..., give each operator's mean opinion score and deviation.
    """
    from hdrtm_cli.research.bench.evaluation import EvaluateRequest, pool_ratings, score_pictures

    tables = {"--csv": csv, "--markdown": markdown, "--latex": latex}
    printed = [f"{flag} -" for flag, path in tables.items() if path == "-"]
    if as_json:
        printed.insert(0, "--json")
    if len(printed) > 1:
        raise ConfigError(f"{printed[0]} and {printed[1]} both print to stdout; choose one")
    if ratings:
        if not paths or html:
            raise ConfigError("--ratings takes one or more CSV files, and makes no HTML")
        if baseline or markdown or latex:
            raise ConfigError("--baseline, --markdown and --latex are for scores, not --ratings")
    elif len(paths) < 2:
        raise ConfigError("name an HDR file and its pictures, or two folders")
    elif reference and "sds" not in metrics:
        raise ConfigError("--reference needs --metric sds")

    files = shared.with_stdin(paths)
    reference = reference and shared.with_stdin([reference])[0]
    request = EvaluateRequest(metrics, reference, as_json, csv, html, baseline, markdown, latex)
    if ratings:
        pool_ratings(files, request, run)
        return 0
    settings = choices.settings()
    shared.warn_of_ignored(Use(settings, Step.READ | Step.LOAD, "evaluate"), run.quiet)
    return score_pictures(files, request, settings, run)
