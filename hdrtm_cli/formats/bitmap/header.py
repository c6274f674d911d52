"""These formats are SDR whatever their headers say, so those are not read."""

from typing import BinaryIO

from hdrtm_cli.formats.summary import Content, Summary
from hdrtm_cli.scene.metadata import Metadata


def inspect(file: BinaryIO) -> Summary:
    return Summary(0, 0, Content.SDR)


def metadata(file: BinaryIO) -> Metadata:
    return Metadata()
