"""Every setting's type, default, range and help, declared once, in groups.

The defaults are those of preset `natural`. Validation, the command line's flags and the comments
of `--print-config` all derive from the declarations.
"""

from hdrtm_cli.config.files import FORMATS, QP_RANGE
from hdrtm_cli.config.operators import OPERATORS, PUBLISHED
from hdrtm_cli.config.rules import Value
from hdrtm_cli.config.settings import MERGING, READING, RULES, Settings, canonical_key

__all__ = [
    "FORMATS",
    "MERGING",
    "OPERATORS",
    "PUBLISHED",
    "QP_RANGE",
    "READING",
    "RULES",
    "Settings",
    "Value",
    "canonical_key",
]
