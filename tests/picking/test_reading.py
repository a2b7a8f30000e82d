import contextlib
import io
import re
import struct
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from geoopt import InputError
from geoopt.core import limits
from tests.picking.synthetic import gather, seg2, segy, su, text

X = 2.0 * np.arange(8)
TRACES = gather(offset=X + 5, noise=0.1, samples=300)
MASWAVES = (
    "Location: Çayır\nRecording time (s): 0.3 | Measurement frequency (Hz): 1000\n"
    "Direction: forward measurement | Receiver spacing: dx = 2 m | Source offset: x1 = 5 m\n \n"
    + "\t".join(f"Channel {number}" for number in range(1, 9))
    + "\n"
)
LINE = {"spacing": 2, "offset": 5}
SAMPLED = LINE | {"sample_rate": 1000}
TIMED = np.vstack([np.arange(300) / 1000, TRACES])
IN_MS = np.vstack([np.arange(300), TRACES])
FEET = 0.3048

FORMS = {
    "SEG-2": (seg2(TRACES, X, -5), {}),
    "SEG-2 in feet": (seg2(TRACES, X / FEET, -5 / FEET, units="FEET"), {}),
    "SEG-2 in centimetres": (seg2(TRACES, 100 * X, -500, units="CENTIMETERS"), {}),
    "SEG-2 in unmarked feet": (seg2(TRACES, X / FEET, -5 / FEET), {"length_unit": "ft"}),
    "SEG-2 on a map": (
        seg2(TRACES, [f"{5e5 + 0.6 * x} {6e6 + 0.8 * x} 12" for x in X], "499997 5999996 12"),
        {},
    ),
    "SEG-2 with an ISO date": (seg2(TRACES, X, -5, date="2024-04-10"), {}),
    "SEG-2 without positions": (seg2(TRACES), LINE),
    "SEG-2 with wrong positions": (seg2(TRACES, X / 2, 0), LINE),
    "SEG-2 reversed": (seg2(TRACES[::-1], X, 19), {}),
    "receivers counted down": (seg2(TRACES[::-1]), {"receivers": "19:5:-2", "source": 0}),
    "three components": (
        seg2(np.repeat(TRACES, 3, axis=0), np.repeat(X, 3), -5),
        {"channels": "1:24:3"},
    ),
    "SU": (su(TRACES, X, -5), {}),
    "SU, little-endian": (su(TRACES, X, -5, order="<"), {}),
    "SU with offsets only": (su(TRACES, X, -5, offsets=True), {}),
    "SU with a time break": (su(TIMED, [0, *X], -5, codes={0: 4}), {}),
    "SEG-Y": (segy(su(TRACES, X, -5)), {}),
    "SEG-Y, little-endian": (segy(su(TRACES, X, -5, order="<"), order="<"), {}),
    "SEG-Y in feet": (segy(su(TRACES, X / FEET, -5 / FEET), system=2), {}),
    "MASWaves": (text(TRACES, MASWAVES), {}),
    "MASWaves in UTF-16": (text(TRACES, MASWAVES).replace("\n", "\r\n").encode("utf-16"), {}),
    "MASWaves in cp1254": (text(TRACES, MASWAVES).encode("cp1254"), {}),
    "MASWaves reversed": (text(TRACES[::-1], MASWAVES.replace("forward", "reverse")), {}),
    "MASWaves with 1,000 Hz": (text(TRACES, MASWAVES.replace("1000", "1,000")), {}),
    "commas": (text(TRACES, separator=","), SAMPLED),
    "spaces": (text(TRACES, "# dt = 1 ms\n", separator="  "), LINE),
    "decimal commas": (text(TRACES, separator=";").replace(".", ","), SAMPLED),
    "numbered channels": (text(TRACES, "1,2,3,4,5,6,7,8\n", ","), SAMPLED),
    "a trace on each row": (text(TRACES.T), SAMPLED),
    "times in seconds": (text(TIMED), LINE),
    "times in milliseconds": (text(IN_MS, "Time (ms),a,b,c,d,e,f,g,h\n", ","), LINE),
    "times in the last column": (text(np.roll(TIMED, -1, axis=0)), LINE),
    "a gap in the times": (text(TIMED).replace("0\t", "NaN\t", 1), LINE),
    "sample numbers": (text(IN_MS), SAMPLED),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_shot(read, form):
    content, options = FORMS[form]
    (shot,), _ = read(content, **options)
    assert shot.interval == pytest.approx(0.001)
    np.testing.assert_allclose(shot.offset, X + 5, atol=0.005)
    np.testing.assert_allclose(shot.traces, TRACES, atol=1e-5)


def test_ibm_floats_written_by_obspy(read):
    from obspy.io.segy.segy import SEGYFile

    written = io.BytesIO()
    file = SEGYFile(io.BytesIO(segy(su(TRACES, X, -5))), textual_header_encoding="ASCII")
    file.write(written, data_encoding=1)
    (shot,), _ = read(written.getvalue())
    np.testing.assert_allclose(shot.traces, TRACES, atol=1e-5)


def test_a_file_of_several_shots(read):
    shots, _ = read(su(TRACES, X, -5) + su(TRACES, X, 19, record=2), source="-5,24")
    assert [(shot.name, shot.offset[0], shot.direction) for shot in shots] == [
        ("shot.dat, shot 1", 5, 1),
        ("shot.dat, shot 2", 10, -1),
    ]


def test_a_geometry_file(read, save):
    rows = "".join(f"{x:g}\t188.2\t\n" for x in (X + 5)[::-1])
    layout = save(f"SOURCES\nother.sg2\t30\t1\nSHOT.DAT\t0\t188.7\nRECEIVERS\n{rows}", "line.txt")
    (shot,), _ = read(seg2(TRACES[::-1]), geometry=layout)
    np.testing.assert_allclose(shot.offset, X + 5)
    np.testing.assert_allclose(shot.traces, TRACES, atol=1e-6)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("SOURCES\na.sg2 0 0\nRECEIVERS\n1 0\n", "lists no source for shot.dat, only for a.sg2"),
        ("SOURCES\nshot.dat 0 0\nRECEIVERS\n1 0\n", "8 channels, but 1 receiver"),
        ("SOURCES\nshot.dat 0 0\n", "lists no receivers"),
        ("SOURCES\nshot.dat east 0\n", "line 2: expected SOURCES"),
    ],
)
def test_a_wrong_geometry_file(read, save, layout, message):
    with pytest.raises(InputError, match=message):
        read(seg2(TRACES), geometry=save(layout, "line.txt"))


def test_a_missing_sample_does_not_shift_the_times(read):
    holed = TRACES.copy()
    holed[2, 100] = np.nan
    (shot,), said = read(text(holed), **SAMPLED)
    assert "interpolated 1 unreadable samples, lines 101" in said
    np.testing.assert_allclose(shot.traces[:, 101:], TRACES[:, 101:], atol=1e-5)


def test_assumptions_are_said(read):
    assert "carry no unit; took metres" in read(su(TRACES, X, -5))[1]
    assert "column 1 as time in s" in read(text(TIMED), **LINE)[1]
    assert "each row to be one trace" in read(text(TRACES.T), **SAMPLED)[1]
    assert "left out 2 traces at the source or on its short" in read(seg2(TRACES, X, 2))[1]


def patched(content, at, layout, value):
    content = bytearray(content)
    struct.pack_into(layout, content, at, value)
    return bytes(content)


DEGREES = [f"{5.64 + 1e-5 * x:.7f} {50.59 + 1e-5 * x:.7f} 238" for x in X]
REFUSALS = [
    (seg2(TRACES, DEGREES, "0 0 0", units="NONE"), {}, "longitude and latitude in degrees"),
    (su(TRACES, X, -5, units=3), {}, "in degrees.*--spacing"),
    (seg2(TRACES), {}, "does not give its receiver positions. Give --spacing"),
    (seg2(TRACES, X), {}, "source's position is not known"),
    (seg2(TRACES, X, -5), {"spacing": 3}, "source's position is not known"),
    (seg2(TRACES, X + 5e5, 0), {}, "too far from the receivers"),
    (seg2(TRACES, [f"{x} {x}" for x in X], 0), {"source": 3}, "have map positions"),
    (seg2(TRACES, X // 4, -5), {}, "several channels share one position"),
    (seg2(TRACES), {"spacing": 2000, "offset": 5}, "would be 1.4e.04 m long"),
    (seg2(TRACES, X, 7), {}, "under 6 on each side"),
    (seg2(0 * TRACES, X, -5), {}, "has 0 live traces"),
    (seg2(TRACES[:3], X, -5), {}, "needs at least 6 traces"),
    (seg2(TRACES, X, -5), {"source": "1,2"}, "2 values for 1 shots"),
    (seg2(TRACES, X, -5), {"channels": "1:9:1"}, "from 1 to 8"),
    (seg2(TRACES, X, -5)[:-100], {}, "SEG-2 file but is damaged or cut short"),
    (su(TRACES, X, -5)[:-100], {}, "SU file but is damaged or cut short"),
    (patched(seg2(TRACES, X, -5), 6, "<H", 60_000), {}, "damaged or cut short|the limits are"),
    (patched(su(TRACES, X, -5), 116, ">H", 500), {}, "mixes sample rates"),
    (su(TRACES[:1, :1], [0], -5) * 40_001, {}, "over 40,000 traces"),
    (su(np.ones((2001, 40)), np.arange(2001), -5), {}, "the limits are 2,000 traces"),
    (text(TRACES), LINE, "give --sample-rate"),
    (text(TRACES), LINE | {"sample_rate": 0.001}, "is no seismic record"),
    (text(IN_MS), LINE, "may count samples"),
    (text(np.delete(TIMED, [50, 51], axis=1)), LINE, "line 51: the times jump"),
    (text(TRACES, separator=";").replace(".", ",", 1), SAMPLED, "mixes decimal points"),
    (re.sub(r"\t-([^\t\n]+)", r"\t(\1)", text(TRACES)), SAMPLED, r"line \d+: '\(.*is no number"),
    ("frequency,velocity\n5,200\n10,180\n", {}, "2 columns are no shot gather"),
    (b"PK\3\4" + bytes(100), {}, "no shot gather that geoopt knows"),
    (text(TRACES), {"fmin": 30, "fmax": 10}, "--fmin 30 must be below --fmax 10"),
    (text(TRACES), LINE | {"source": 3}, "--offset and --source set the same"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content, **options)
    assert "\n" not in str(refusal.value)


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(limits, "GATHER_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(seg2(TRACES, X, -5))


def test_too_many_shots(read):
    shots = b"".join(su(TRACES[:, :32], X, -5, record=number) for number in range(501))
    with pytest.raises(InputError, match="limit of 500 shots"):
        read(shots)


def test_without_obspy_text_works_and_the_rest_says_how_to_install(read, monkeypatch):
    for module in ["obspy", "obspy.io.segy.segy"]:
        monkeypatch.setitem(sys.modules, module, None)
    assert len(read(text(TRACES, MASWAVES))[0]) == 1
    for content in (seg2(TRACES, X, -5), su(TRACES, X, -5)):
        with pytest.raises(InputError, match=r'needs ObsPy.*pip install "\.\[seismic\]".*git\+'):
            read(content)


SHORT = TRACES[:, 120:160]
SEEDS = [
    seg2(SHORT, X, -5),
    su(SHORT, X, -5),
    segy(su(SHORT, X, -5)),
    text(SHORT, MASWAVES).encode(),
]


@st.composite
def damaged(draw):
    content = bytearray(draw(st.sampled_from(SEEDS)))
    start = 3200 if content.startswith(b"  ") else 0
    for _ in range(draw(st.integers(0, 4))):
        at, patch = start + draw(st.integers(0, 700)), draw(st.binary(min_size=1, max_size=4))
        content[at : at + len(patch)] = patch
    return bytes(content[: draw(st.none() | st.integers(0, len(content)))])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(damaged() | st.binary(max_size=600))
def test_any_bytes_give_a_curve_or_an_input_error(pick, content):
    with contextlib.suppress(InputError):
        assert np.isfinite(pick(content).curve.to_numpy()).all()
