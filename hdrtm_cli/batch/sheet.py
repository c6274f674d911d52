"""The contact sheet of a batch: every picture, with its warnings and failures beside it."""

import os
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from hdrtm_cli.batch import pages
from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.job import Job, Result
from hdrtm_cli.batch.run import check_jobs, execute
from hdrtm_cli.batch.run_report import Entry, RunReport
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config.presets import entry_text
from hdrtm_cli.config.variants import PRESET, Variant, describe_variant
from hdrtm_cli.errors import ConfigError, printable
from hdrtm_cli.formats.registry import needs_hdr_display
from hdrtm_cli.pipeline.previews import preview_picture

_BROWSERS_SHOW = (".png", ".jpg", ".jpeg", ".webp", ".avif")


def plan_sheet(
    path: str, jobs: Sequence[Job], guard: Guard
) -> Callable[[Workers, RunReport], None]:
    if any(job.output.is_stream for job in jobs):
        raise ConfigError("--html shows pictures that are in files; give -o a file or a folder")
    names = {job.source: job.name for job in jobs}
    return partial(write_sheet, pages.permit(path, guard), guard, names)


def write_sheet(
    page: Output, guard: Guard, names: Mapping[str, str], workers: Workers, run_report: RunReport
) -> None:
    """Make the previews that are missing or stale, and then the page.

    `names` has each source's name for a `pictures:` entry.
    """
    entries = list(run_report.entries.values())
    pictures = [
        entry.output for entry in entries if entry.output and entry.status in ("done", "skipped")
    ]
    jobs = {picture: _preview_job(page.path, picture) for picture in pictures}
    previews = _make_previews(list(jobs.values()), guard, workers, run_report)
    earlier = pages.data_in(page.path).get("files", [])
    warned = {file.get("thumbnail"): file["warnings"] for file in earlier}
    folder = _shared_folder([entry.input for entry in entries])

    def describe(entry: Entry) -> dict[str, Any]:
        file: dict[str, Any] = {
            "name": printable(entry.input.removeprefix(folder)),
            "title": printable(f"{entry.input} → {entry.output}"),
            "status": entry.status,
            "error": printable((entry.error or "").removeprefix(f"{entry.input}: ")),
        }
        if entry.variant:
            name = names.get(entry.input) or os.path.basename(entry.input)
            file["variant"] = printable(describe_variant(entry.variant))
            file["entry"] = printable(_entry_to_copy(name, entry.variant))
        warnings = [*entry.warnings]
        if entry.status in ("done", "skipped") and (job := jobs.get(entry.output or "")):
            preview = previews[job.source]
            if preview.error:
                warnings.append(f"no preview: {preview.error}")
            else:
                file |= _links(page.path, job) | {"hdr": needs_hdr_display(job.source)}
            # An up-to-date picture was not mapped again, so only the last sheet has its warnings.
            if entry.status == preview.status == "skipped":
                warnings += warned.get(file["thumbnail"], [])
        return file | {"warnings": list(dict.fromkeys(map(printable, warnings)))}

    passed_over = Counter(run_report.passed_over.values())
    general = [*run_report.warnings, *(f"{n} passed over: {why}" for why, n in passed_over.items())]
    data = {
        "folder": printable(folder),
        "warnings": list(map(printable, general)),
        "files": list(map(describe, entries)),
    }
    page.write(pages.render(pages.ASSETS / "sheet.html", data))
    run_report.say(f"The contact sheet is {page.path}")


def _entry_to_copy(name: str, variant: Variant) -> str:
    values = {"extends" if key == PRESET else key: value for key, value in variant.items()}
    return entry_text(name.replace(os.sep, "/"), values)


def _preview_job(page: str, picture: str) -> Job:
    stem = pages.picture_stem(page, pages.link(page, picture))
    shows_itself = picture.lower().endswith(_BROWSERS_SHOW) and not needs_hdr_display(picture)
    suffixes = [pages.THUMBNAIL] if shows_itself else [pages.THUMBNAIL, ".jpg"]
    outputs = tuple(Output(stem + suffix, Kind.PICTURE) for suffix in suffixes)
    return Job((picture,), outputs, _preview, {})


def _preview(job: Job, stamp: bytes) -> Result:
    return Result([*preview_picture(job.source, stamp, full_size=len(job.outputs) > 1)])


def _make_previews(
    jobs: Sequence[Job], guard: Guard, workers: Workers, run_report: RunReport
) -> dict[str, Entry]:
    """Previews get a run report of their own, so that the main one counts only outputs."""
    account = RunReport(min(run_report.verbosity, 0))
    judged = check_jobs(jobs, guard, resume=True)
    for _, entry in judged:
        account.enter(entry)
    stale = [job for job, entry in judged if entry.status == "pending"]
    deque(execute(stale, workers, account, "Previewing"), maxlen=0)
    run_report.failed |= account.failed
    return account.entries


def _links(page: str, job: Job) -> dict[str, str]:
    large = job.outputs[1].path if len(job.outputs) > 1 else job.source
    return {"thumbnail": pages.link(page, job.output.path), "picture": pages.link(page, large)}


def _shared_folder(paths: Sequence[str]) -> str:
    """The folder that all the paths start with, and its separator."""
    try:
        return os.path.join(os.path.commonpath([os.path.dirname(path) for path in paths]), "")
    except ValueError:  # there are none, or only some are absolute
        return ""
