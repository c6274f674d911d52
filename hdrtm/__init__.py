"""Tone mapping of HDR pictures: the functions of `hdrtm_cli`, under the command's name."""

from typing import TYPE_CHECKING

from hdrtm_cli import __all__ as __all__
from hdrtm_cli import __version__ as __version__

if TYPE_CHECKING:
    from hdrtm_cli import *  # noqa: F403
else:
    from hdrtm_cli import __dir__, __getattr__  # noqa: F401
