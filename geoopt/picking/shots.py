"""From files to shots: gathers read, placed on the line and screened."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from geoopt.core import limits
from geoopt.core.errors import InputError, Notice
from geoopt.io.formats.sardine import read_layout
from geoopt.io.gathers.binary import read_binary
from geoopt.io.gathers.gather import Gather, Shot
from geoopt.io.gathers.text import read_text
from geoopt.io.source import load
from geoopt.picking.base import GatherOptions
from geoopt.picking.geometry import place_shots, placements

MOST_SHOTS = 500


def read_shots(
    paths: Sequence[Path], options: GatherOptions
) -> tuple[list[Shot], list[dict[str, Any]], list[Notice]]:
    """The shots in the files, each file's name and hash, and what was assumed or left out."""
    gathers: list[Gather] = []
    files, notices = [], []
    inputs: list[dict[str, Any]] = []
    for path in paths:
        source = load(path, most=limits.GATHER_BYTES)
        record = source.record
        if any(record["sha256"] == earlier["sha256"] for earlier in inputs):
            message = f"{source.name} is a copy of an earlier file, so is no independent repeat."
            notices.append(Notice("repeated-file", message))
        found = read_binary(source.name, source.data) or [read_text(source, options.sample_rate)]
        gathers += found
        files += [source.name] * len(found)
        inputs.append(record | {"format": found[0].format})
        held = sum(gather.traces.nbytes for gather in gathers)
        if len(gathers) > MOST_SHOTS or held > 2 * limits.GATHER_BYTES:
            raise InputError(
                f"{source.name} takes the input past the limit of {MOST_SHOTS} shots or "
                f"{2 * limits.GATHER_BYTES // 2**20:,} MB of samples; pick fewer at a time."
            )
    layout = None
    if options.geometry:
        source = load(options.geometry)
        layout = read_layout(source)
        inputs.append(source.record | {"format": "geometry"})
    shots = []
    for gather, placement in zip(gathers, placements(files, options, layout), strict=True):
        sides, remarks = place_shots(gather, placement, options)
        shots += sides
        notices += gather.notices + remarks
    return shots, inputs, notices
