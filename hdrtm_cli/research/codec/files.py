"""Files into and out of the sparse codec."""

import numpy as np

from hdrtm_cli.batch.guard import Output
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import as_file_error
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.formats.write import encode_picture, quantise
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.pipeline.loading import load
from hdrtm_cli.research.codec import container, encoder, model


def encode_file(
    source: str, output: Output, settings: Settings, qp: int, normalise: bool
) -> list[str]:
    """Returns the reader's warnings."""
    scene = load(source, settings)
    with as_file_error(source):
        pixels = np.asarray(quantise(render(scene, settings).codes))
        data = container.pack(encoder.quantise(encoder.analyse(pixels), qp, normalise))
    output.write(data)
    return scene.warnings


def decode_file(source: str, output: Output, settings: Settings) -> None:
    with as_file_error(source), open_regular(source) as file:
        pixels = model.reconstruct(container.unpack(file.read(), settings))
    with as_file_error(output.path):
        output.write(encode_picture(pixels, settings, b""))
