"""The settings for grouping and merging bracketed exposures."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from hdrtm_cli.config.rules import Step, setting
from hdrtm_cli.errors import ConfigError

_MOST_STOPS = 40
_EV = f"a list of different exposures, in stops from -{_MOST_STOPS} to {_MOST_STOPS}, as in -2,0,2"


def _parse_group(text: str) -> str | None:
    if re.fullmatch("[0-9]{1,4}", text):
        return str(int(text)) if int(text) > 1 else None
    return text.lower() if text.lower() in ("auto", "all") else None


def _parse_stops(text: str) -> list[float] | None:
    """Numbers or fractions between commas, semicolons or spaces, perhaps in brackets."""
    words = re.findall(r"[^,;\s]+", text.replace("\N{MINUS SIGN}", "-").strip("[](), \t"))
    with suppress(ValueError, ZeroDivisionError):
        fractions = (word.partition("/") for word in words)
        stops = [float(top) / float(bottom if slash else 1) for top, slash, bottom in fractions]
        if len(set(stops)) != 1 and all(abs(stop) <= _MOST_STOPS for stop in stops):
            return stops
    return None


@dataclass(frozen=True, init=False, repr=False, eq=False)
class MergeSettings:
    """How brackets are grouped and merged."""

    group: str = setting(
        "auto",
        "How frames form sets: auto, all, or the number of frames in each",
        summary="auto, all, or a number from 2",
        parser=_parse_group,
        steps=Step.MERGE,
    )
    ev: str = setting(
        "",
        "Each frame's exposure in stops, in the order of the frames, as in -2,0,2",
        summary=_EV,
        parser=lambda text: None if _parse_stops(text) is None else text,
        steps=Step.MERGE,
    )
    reference: str = setting(
        "auto",
        "The frame that gives a set its name, its view and its moving things: a file's name, or "
        "its number in the set; auto is the middle exposure",
        summary="auto, a frame's name, or its number from 1",
        parser=lambda text: text if text.strip("0 ") else None,
        steps=Step.MERGE,
    )
    align: bool = setting(True, "Line up hand-held frames", steps=Step.MERGE)
    deghost: bool = setting(
        True, "Show moving things only where one frame saw them", steps=Step.MERGE
    )
    deghost_strictness: float = setting(
        1.0,
        "Above 1, fainter ghosts are removed; below 1, more is averaged, with less noise",
        (0.25, 4),
        steps=Step.MERGE,
        when={"deghost": bool},
    )
    crop: bool = setting(False, "Keep only the part that every frame covers", steps=Step.MERGE)

    @property
    def ev_stops(self) -> list[float]:
        """The numbers in `ev`, if any."""
        stops = _parse_stops(self.ev)
        if stops is None:
            raise ConfigError(f"ev must be {_EV}, not '{self.ev}'")
        return stops

    def reference_among(self, frames: Sequence[Sequence[str]]) -> int | None:
        """The index of the frame that `reference` names, if any. A frame may have several files."""
        if re.fullmatch("[0-9]{1,2}", self.reference):
            return int(self.reference) - 1 if int(self.reference) <= len(frames) else None
        if self.reference == "auto":
            return None
        for index, files in enumerate(frames):
            for path in files:
                name = os.path.basename(path).casefold()
                is_named = self.reference.casefold() in (name, os.path.splitext(name)[0])
                if is_named or os.path.abspath(path) == os.path.abspath(self.reference):
                    return index
        return None
