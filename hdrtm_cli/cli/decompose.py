"""hdrtm decompose"""

from typing import Any

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.config import LAYERED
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
@shared.config_options
@shared.setting_flags(*shared.READING, "panorama")
@shared.production_options
def decompose(inputs: tuple[str, ...], output: str | None, **options: Any) -> int:
    """Save the base and detail layers, and an overview of them.

    Writes NAME.layers.exr and NAME.layers.png, and prints each layer's mean local entropy in bits
    (9 × 9 windows, bins 1/255 wide).
    """
    from hdrtm_cli.batch.planning import LAYER_SUFFIXES, output_paths
    from hdrtm_cli.batch.production import Job, Product, Production
    from hdrtm_cli.batch.sources import find_sources
    from hdrtm_cli.cli.producing import carry_out
    from hdrtm_cli.tasks.deferred import Deferred

    settings = shared.gather_settings(options)
    if settings.operator not in LAYERED:
        raise ConfigError(f"operator {settings.operator} has no layers")
    if options["print_config"]:
        return shared.print_config(settings)
    shared.require_inputs(inputs)

    def print_entropies(job: Job, product: Product) -> None:
        entropies = "  ".join(f"{name} {bits:.3f}" for name, bits in product.findings.items())
        shared.show(f"{job.source}\tmean local entropy: {entropies}")

    sources, problems = find_sources(inputs, options["recursive"])
    paths = zip(sources, output_paths(sources, output, LAYER_SUFFIXES), strict=True)
    jobs = [Job(source.path, outputs) for source, outputs in paths]
    task = Deferred("mapping.decompose_file", settings, options["profile_row"])
    # What it prints is a result too, so nothing is skipped.
    production = Production(task, settings.in_effect(), options["force"], resume=False)
    return carry_out(production, jobs, problems, settings, options, print_entropies)
