"""The command line: parse, call, print. Commands import NumPy only once they have work to do."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import click

from hdrtm_cli.batch.stdin import unmasked
from hdrtm_cli.errors import ConfigError, HdrtmError, Interrupted, printable
from hdrtm_cli.formats.libraries import silence_decoders
from hdrtm_cli.version import __version__

# The function of each command, in the module of the command's name.
_COMMANDS = {"map": "map_command"} | {
    name: name for name in ("merge", "decompose", "evaluate", "bench", "codec", "presets")
}


class _LazyCommands(Mapping[str, click.Command]):
    """Imports only the command that is run."""

    def __getitem__(self, name: str) -> click.Command:
        function = _COMMANDS[name]
        return getattr(import_module(f"hdrtm_cli.cli.{name}"), function)

    def __iter__(self) -> Iterator[str]:
        return iter(_COMMANDS)

    def __len__(self) -> int:
        return len(_COMMANDS)


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from hdrtm_cli._kernels import COMPILED

        engine = (
            "compiled kernels" if COMPILED else "NumPy only and slower: built with no C compiler"
        )
        click.echo(f"hdrtm {__version__} ({engine})")
        context.exit()


@click.group(
    commands=_LazyCommands(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and exit.",
)
def hdrtm() -> None:
    """Turn HDR pictures into good-looking SDR images.

    Exit status: 0 all done, 1 some file failed, 2 wrong usage or config, 130 interrupted.
    """


def main() -> NoReturn:
    # Our own threads and processes fill the cores; BLAS's threads would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Garbage collection over the imported modules would cost 5% of a run.
    gc.set_threshold(50_000)
    status: list[int] = []
    atexit.register(_exit_quickly, status)  # registered first, so that it runs last
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # closed, as by >&-
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115
            os.set_inheritable(getattr(sys, name).fileno(), True)
        getattr(sys, name).reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    silence_decoders()
    status.append(exit_status(None))
    sys.exit(status[0])


def _exit_quickly(status: list[int]) -> None:
    """End without freeing every module and array, which takes a twentieth of a short run."""
    if status:  # else Python itself is reporting an exception
        with suppress(OSError, ValueError):  # Python reports that too
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status[0])


def exit_status(arguments: list[str] | None) -> int:
    """Run a command, print any error as one line, and return the exit status."""
    try:
        return hdrtm.main(arguments, prog_name="hdrtm", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        return _stop(error.format_message(), error.exit_code)
    except HdrtmError as error:
        return _stop(str(error), 2 if isinstance(error, ConfigError) else 1)
    except OSError as error:  # such as a full disk behind stdout
        return _stop(f"{error.filename or 'output'}: {str(error.strerror).lower()}", 1)
    except Interrupted:
        return _stop("interrupted", 130)


def _interrupt(*_: object) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # let the workers be stopped and the report written
    raise Interrupted


def _stop(message: str, status: int) -> int:
    with suppress(OSError):
        click.echo(f"hdrtm: {printable(unmasked(message))}", err=True)
    return status
