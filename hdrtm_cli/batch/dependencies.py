"""What an output depends on, besides its sources. Loads no NumPy."""

import os

from hdrtm_cli.batch.resume import content_hash
from hdrtm_cli.config import MERGING, Settings, Value
from hdrtm_cli.config.presets import config_files


def stamped_settings(settings: Settings, brackets: bool = False) -> dict[str, Value]:
    """The settings for the stamp and the fingerprint. They hold no path, for privacy."""
    stamped = {
        key: value for key, value in settings.in_effect().items() if brackets or key not in MERGING
    }
    config = _ocio_config(settings)
    stamped["ocio"] = config if config.startswith("ocio://") else os.path.basename(config)
    return stamped


def view_contents(settings: Settings) -> tuple[str, ...]:
    config = _ocio_config(settings)
    return (content_hash(config),) if os.path.isfile(config) else ()


def files_read(config: str | None, settings: Settings) -> list[str]:
    return [
        path for path in (*config_files(config), _ocio_config(settings)) if os.path.isfile(path)
    ]


def _ocio_config(settings: Settings) -> str:
    return settings.ocio if settings.view else ""
