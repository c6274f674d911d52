"""hdrtm decompose"""

from functools import partial

import click

from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import Command
from hdrtm_cli.config import READING
from hdrtm_cli.errors import ConfigError

_EXAMPLES = [
    ("hdrtm decompose room.exr -c paper", "the published layers"),
    ("hdrtm decompose photos/ -o layers/ --json", "a folder, with the entropies as JSON"),
]


@click.command(cls=Command, examples=_EXAMPLES)
@click.argument("inputs", nargs=-1, metavar="INPUT...", type=shared.PATH)
@shared.output_option("DIR", "The folder.  [default: beside INPUT]")
@shared.name_option
@click.option(
    "--profile-row",
    type=click.IntRange(0),
    metavar="N",
    help="The row to plot, from 0 at the top.  [default: the middle one]",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of lines.")
@shared.setting_options(*READING, "panorama")
@shared.job_options
def decompose(
    inputs: tuple[str, ...],
    output: str | None,
    name: str | None,
    profile_row: int | None,
    as_json: bool,
    choices: shared.SettingOptions,
    run: RunOptions,
) -> int:
    """Save the base and detail layers, and an overview of them.

    Writes NAME.layers.exr and NAME.layers.png, and prints each layer's mean local entropy in bits
    (9 × 9 windows, bins 1/255 wide).
    """
    import json

    from hdrtm_cli.batch.destination import Destination
    from hdrtm_cli.batch.inputs import find_scenes, why_not_hdr
    from hdrtm_cli.batch.job import Job, Result, plan_jobs
    from hdrtm_cli.batch.naming import LAYER_FILES
    from hdrtm_cli.batch.resume import files_read, stamped_settings
    from hdrtm_cli.batch.run import run_jobs
    from hdrtm_cli.batch.run_report import Entry, RunReport, print_row
    from hdrtm_cli.batch.workers import Workers
    from hdrtm_cli.research.decomposing import decompose_job

    if as_json and run.report == "-":
        raise ConfigError("--json and --report - both print to stdout; choose one")
    settings = choices.settings(run.quiet)
    settings.require_layers()
    if run.print_config:
        return shared.print_config(settings)
    shared.require_inputs(inputs)

    destination = Destination.parse(output, name, inputs, {})
    found = find_scenes(shared.with_stdin(inputs), run.recursive, settings)
    template = destination.template(settings, choices.config)
    outputs = destination.outputs(found.sources, LAYER_FILES, template, found.warnings.append)
    task = partial(decompose_job, settings, profile_row)
    jobs = plan_jobs(found.sources, outputs, task, stamped_settings(settings))
    rows: dict[str, dict[str, object]] = {}

    def present(job: Job, result: Result) -> None:
        source, (layers, overview) = Entry.of(job).input, job.outputs
        paths = {"input": source, "layers": layers.path, "overview": overview.path}
        rows[job.source] = {**paths, "entropy": result.findings}
        if not as_json and run.report != "-":
            entropies = "  ".join(f"{layer} {bits:.3f}" for layer, bits in result.findings.items())
            print_row(source, f"mean local entropy: {entropies}")

    status = run_jobs(
        jobs,
        found,
        run,
        Workers.of(run, settings),
        RunReport.of(run),
        also_read=files_read(choices.config, settings),
        label="Decomposing",
        resume=False,  # the entropies must be printed on every run
        predict_error=partial(why_not_hdr, settings),
        on_result=present,
    )
    if as_json and not run.dry_run:
        click.echo(json.dumps([rows[job.source] for job in jobs if job.source in rows], indent=1))
    return status
