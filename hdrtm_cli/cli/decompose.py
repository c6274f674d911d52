"""hdrtm decompose"""

from functools import partial

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.config import LAYERED, READING
from hdrtm_cli.errors import ConfigError


@click.command()
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@click.option("-o", "--output", metavar="DIR", help="The folder.  [default: beside INPUT]")
@click.option(
    "--profile-row",
    type=click.IntRange(0),
    metavar="N",
    help="The row to plot, from 0 at the top.  [default: the middle one]",
)
@shared.setting_options(*READING, "panorama")
@shared.job_options
def decompose(
    inputs: tuple[str, ...],
    output: str | None,
    profile_row: int | None,
    choices: shared.Choices,
    run: shared.Run,
) -> int:
    """Save the base and detail layers, and an overview of them.

    Writes NAME.layers.exr and NAME.layers.png, and prints each layer's mean local entropy in bits
    (9 × 9 windows, bins 1/255 wide).
    """
    from hdrtm_cli.batch.job import Job, Result
    from hdrtm_cli.batch.planning import LAYER_FILES, name_outputs
    from hdrtm_cli.batch.sources import find_sources
    from hdrtm_cli.cli.running import carry_out
    from hdrtm_cli.tasks.mapping import decompose_scene

    settings = choices.settings(run.quiet)
    if settings.operator not in LAYERED:
        raise ConfigError(f"operator {settings.operator} has no layers")
    if run.print_config:
        return shared.print_config(settings)
    shared.require_inputs(inputs)

    def print_entropies(job: Job, result: Result) -> None:
        entropies = "  ".join(f"{name} {bits:.3f}" for name, bits in result.findings.items())
        shared.show(f"{job.source}\tmean local entropy: {entropies}")

    found = find_sources(inputs, run.recursive)
    task, in_effect = partial(decompose_scene, settings, profile_row), settings.in_effect()
    named = zip(found.sources, name_outputs(found.sources, output, LAYER_FILES), strict=True)
    jobs = [Job((source.path,), outputs, task, in_effect) for source, outputs in named]
    # What it prints is a result too, so nothing is skipped.
    return carry_out(
        jobs,
        found,
        run,
        run.workers(settings),
        run.ledger(),
        also_read=[choices.config],
        resume=False,
        on_result=print_entropies,
    )
