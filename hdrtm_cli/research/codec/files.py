"""`hdrtm codec`, once its arguments are parsed: encode a file, or decode one."""

import sys
from contextlib import redirect_stdout

import numpy as np

from hdrtm_cli.batch.destination import PICTURES
from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.inputs import one_file
from hdrtm_cli.batch.resume import files_read
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.workers import naming_in_crash
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError, as_file_error
from hdrtm_cli.formats.files import open_regular, suffix_of
from hdrtm_cli.formats.write import encode_picture, quantise
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.pipeline.loading import load
from hdrtm_cli.research.codec import container, encoder, model


def encode_file(
    source: str,
    output: str,
    settings: Settings,
    config: str | None,
    qp: int,
    normalise: bool,
    force: bool,
) -> None:
    source = one_file(source)
    coded = Guard([source, *files_read(config, settings)], force).permit(output, Kind.CODED)
    run_report = RunReport()
    with run_report.clock("Encoding"):
        with naming_in_crash(source):
            scene = load(source, settings)
        with as_file_error(source), redirect_stdout(sys.stderr):  # a user's operator may print
            pixels = np.asarray(quantise(render(scene, settings).codes))
            data = container.pack(encoder.quantise(encoder.analyse(pixels), qp, normalise))
        coded.write(data)
    for warning in scene.warnings:
        run_report.warn(f"{source}: {warning}")
    run_report.wrote(output)


def decode_file(source: str, output: str, settings: Settings, force: bool) -> None:
    source = one_file(source)
    picture = Guard([source], force).permit(output, Kind.PICTURE)
    run_report = RunReport()
    with run_report.clock("Decoding"):
        with as_file_error(source), open_regular(source) as file:
            pixels = model.reconstruct(container.unpack(file.read(), settings))
        with as_file_error(output):
            picture.write(encode_picture(pixels, settings, b""))
    run_report.wrote(output)


def picture_format(output: str) -> str:
    """The format that the output's suffix names, or PNG for a stream."""
    if format := PICTURES.get(suffix_of(output)):
        return format
    if Output(output, Kind.PICTURE).is_stream:
        return "png"
    raise ConfigError(f"{output}: the output must be a picture: a .png, .jpg or .tif file, say")
