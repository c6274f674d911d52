"""The command, run in this process: many times quicker, for tests that need no real workers."""

import contextlib
import io
from pathlib import Path
from subprocess import CompletedProcess
from unittest import mock

from hdrtm_cli.batch import local, resume
from hdrtm_cli.batch.attempts import attempt
from hdrtm_cli.cli import exit_status
from hdrtm_cli.formats import libraries


def _pool(*_):
    return contextlib.nullcontext(
        lambda task, numbered: ((index, attempt(task, item)) for index, item in numbered)
    )


def hdrtm(*arguments, status=0):
    """Like `support.hdrtm`. A status of None allows any."""
    out, err = (
        io.TextIOWrapper(io.BytesIO(), "utf-8", newline="\n", write_through=True) for _ in range(2)
    )
    resume.resolve.cache_clear()
    with (
        mock.patch.object(libraries, "_silent", True),
        mock.patch.object(local, "local_pool", _pool),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        code = exit_status([*map(str, arguments)])
    result = CompletedProcess(
        arguments, code, *(one.buffer.getvalue().decode() for one in (out, err))
    )
    assert status in (None, code), result.stderr
    return result


def refusal(*arguments, status=1):
    result = hdrtm(*arguments, status=status)
    assert result.stdout == ""
    (line,) = result.stderr.splitlines()
    return line


def tree(folder="."):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
