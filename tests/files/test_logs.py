"""Logs of no known layout, and the options that describe them."""

import csv
import io
import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import qpack
from qpack import DecodeError, QpackError
from qpack.cli import console
from qpack.files.tables import head, lines, table
from tests.files.logs import TABLES, A, B, C, assert_starts, loaded, read, row, seconds, wxyz

TURN = Rotation.from_quat(A[0])


@pytest.mark.parametrize(
    ("name", "options", "poses", "step", "warning"),
    [
        ("vr_ms.csv", {}, {"pose": A}, 14, "--time-unit ms"),
        ("vr_ms.csv", {"time_unit": "ms"}, {"pose": A}, 0.014, ""),
        ("excel_serial_dates.csv", {}, {"pose": A[:1]}, None, "--time-unit days"),
        ("excel_serial_dates.csv", {"time_unit": "days"}, {"pose": A[:1]}, 1, ""),
        ("ros2_sec_nanosec.csv", {}, {"pose": A}, 0.25, ""),
        ("excel_resave_times.csv", {}, {"pose": A[:1]}, 0.01, ""),
        ("all_times_equal.csv", {}, {"pose": A[:1]}, 0, "--rate"),
        ("all_times_equal.csv", {"rate": 50}, {"pose": A[:1]}, 0.02, ""),
        ("slash_dates.csv", {}, {"pose": A}, 0.02, ""),
        ("baud_rate.csv", {}, {"pose": A[:1]}, 1 / 60, "has no times"),
        ("unity_long.csv", {}, {"Head": A, "LeftHand": B, "RightHand": C}, 0.02, "--by"),
        ("unity_long.csv", {"by": 2}, {"Head": A, "LeftHand": B, "RightHand": C}, 0.02, ""),
        ("unity_long.csv", {"by": "none"}, {"pose": A}, None, "repeat the time"),
        ("unity_camelcase.csv", {}, {"Head": A, "LeftHand": B}, None, ""),
        ("other_objects_position.csv", {}, {"pose": A}, None, ""),
        ("other_objects_position.csv", {"position": "none"}, {"pose": A[:1]}, None, ""),
        ("suffix_names.csv", {}, {"pose": A}, None, ""),
        ("unity_tuples.csv", {}, {"pose": A}, None, "--order"),
        ("newline_in_note.csv", {}, {"pose": A[:1]}, None, ""),
    ],
)
def test_a_log_is_read_rightly_and_each_guess_is_said(name, options, poses, step, warning):
    [clip], said = loaded(TABLES / name, **options)
    assert_starts(clip, **poses)
    assert len(clip.times) * len(poses) in (12, 24)
    if step is not None:
        assert np.diff(seconds(clip)) == pytest.approx(step, rel=1e-3)
    assert warning in said if warning else not said


@pytest.mark.parametrize("name", ["nan_gap.csv", "cut_last_line.csv"])
def test_a_gap_is_refused_with_its_line_unless_skipped(name):
    with pytest.raises(DecodeError, match=r"line \d+.*--skip-gaps"):
        loaded(TABLES / name)
    [clip], said = loaded(TABLES / name, skip_gaps=True)
    assert len(clip.track(0).times) == 11
    assert "1 of 12" in said


def test_what_is_no_quaternion_is_not_passed_as_one():
    assert "far from unit length" in loaded(TABLES / "w_is_z.csv")[1]
    for options in ({}, {"order": "xyzw"}, {"columns": [1, 2, 3, 4]}):
        with pytest.raises(DecodeError, match="--rotation euler:ZYX:deg"):
            loaded(TABLES / "euler_only.csv", **options)


@pytest.mark.parametrize(
    ("form", "numbers"),
    [
        ("euler:ZYX:deg", TURN.as_euler("ZYX", degrees=True)),
        ("euler:zxz:rad", TURN.as_euler("zxz")),
        ("rotvec:deg", TURN.as_rotvec(degrees=True)),
        ("matrix", TURN.as_matrix()),
        ("matrix-transposed", TURN.as_matrix().T),
    ],
)
def test_every_form_of_rotation_can_be_named(tmp_path, form, numbers):
    columns = list(range(5, 5 + numbers.size))
    options = {"rotation": form, "columns": columns, "position": [2, 3, 4], "time": 1, "rate": 10}
    clip, said = read(tmp_path, [row(n, A[1], numbers) for n in (5, 7)], **options)
    assert_starts(clip, pose=A)
    assert (clip.times.tolist(), said) == ([0.5, 0.7], "")


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("{who}_{what}_{axis}", ["left_controller", "right_controller"]),
        ("{who}_{what}_{axis}", ["l", "r"]),
        ("{what}_{who}_{axis}", ["hand_L", "hand_R"]),
        ("{who}.{what}.{axis}", ["Left Hand", "Right Hand"]),
        ("{who}{What}{Axis}", ["LHand", "RHand"]),
        ("{who}{What}{Axis}", ["Probe", "Post"]),
    ],
)
def test_names_come_back_as_written_with_their_own_positions(tmp_path, pattern, names):
    def titles(who, what, axes):
        return [
            pattern.format(who=who, what=what, What=what.title(), axis=axis, Axis=axis.upper())
            for axis in axes
        ]

    header = [titles(who, "pos", "xyz") for who in reversed(names)]
    header += [titles(who, "rot", "xyzw") for who in names]
    clip, said = read(tmp_path, [row("t", *header), row(0, B[1], A[1], A[0], B[0])])
    assert_starts(clip, **dict(zip(names, (A, B), strict=True)))
    assert not said


def test_a_clock_is_preferred_to_intervals_which_are_otherwise_added_up(tmp_path):
    rows = [row(0.02, A[0], 5 + n / 4) for n in range(3)]
    clip, _ = read(tmp_path, ["deltaTime,qx,qy,qz,qw,time", *rows])
    assert clip.times.tolist() == [5, 5.25, 5.5]
    clip, said = read(tmp_path, ["deltaTime,qx,qy,qz,qw,other", *rows])
    assert clip.times == pytest.approx([0, 0.02, 0.04])
    assert "adding up" in said


@pytest.mark.parametrize(
    ("start", "step", "unit"),
    [(1.7e12, 20, "ms"), (1.7e12, 10_000, "ms"), (1.7e12, 1e7, "ns"), (5e6, 10_000, "us")],
)
def test_a_unit_that_is_guessed_is_said(tmp_path, start, step, unit):
    rows = [row(int(start + n * step), A[0]) for n in range(3)]
    clip, said = read(tmp_path, ["timestamp,qx,qy,qz,qw", *rows])
    assert "--time-unit" in said
    assert clip.time_unit == unit


@pytest.mark.parametrize(
    ("above", "title", "cells", "step", "warning"),
    [
        ("# Sampling rate: 1 kHz", "n", "789", 0.001, ""),
        ("# Sample rate: 1,000 Hz", "n", "789", 0.001, ""),
        ("# Sample rate: 1.0e+02", "n", "789", 0.01, ""),
        ("# Sample rate: 10 ms", "n", "789", 0.01, ""),
        ("# fps: 30000/1001", "n", "789", 1001 / 30000, ""),
        ("# gyro rate: 800 Hz, orientation rate: 50 Hz", "n", "789", 0.02, "several rates"),
        ("# rate: 50", "Frame", "579", 0.02, ""),
        ("# rate: 50", "Frame", "569", 0.02, "does not rise evenly"),
        ("", "Time (min)", ["0", "0.01", "0.02"], 0.6, ""),
        ("", "Time", ["12:30:01:23", "12:30:01:24", "12:30:02:00"], 0.04, "timecode"),
        ("", "Time", ["12:30:01:5", "12:30:01:55", "12:30:01:105"], 0.05, ""),
        ("", "Time", ["59:59.8", "59:59.9", "00:00.0"], 0.1, ""),
        ("", "Time", ["23:59:59.9", "0:00:00", "0:00:00.1"], 0.1, ""),
        ("", "Time", ["2024-3-5 23:59:59:900", "2024-3-6 0:0:0:0", "2024-3-6 0:0:0:100"], 0.1, ""),
        ("", "Time", [638400000000000000 + n * 10**5 for n in range(3)], 0.01, "100ns"),
    ],
)
def test_times_and_rates_as_loggers_write_them(tmp_path, above, title, cells, step, warning):
    clip, said = read(tmp_path, [above, f"{title},qx,qy,qz,qw", *(row(c, A[0]) for c in cells)])
    assert seconds(clip) == pytest.approx([0, step, 2 * step])
    assert warning in said if warning else not said


def test_a_row_of_units_is_taken_at_its_word(tmp_path):
    rows = [row(20 * n, A[1], A[0]) for n in range(3)]
    clip, said = read(tmp_path, ["time,x,y,z,qx,qy,qz,qw", "ms,g,g,g,-,-,-,-", *rows])
    assert_starts(clip, pose=A[:1])
    assert (clip.time_unit, said) == ("ms", "")


def test_repeated_names_pair_off_in_their_order(tmp_path):
    rows = [row("t", ["x", "y", "z", "Q0", "Qx", "Qy", "Qz"] * 2)]
    rows += [row(0, A[1], wxyz(A[0]), B[1], wxyz(B[0]))]
    assert_starts(read(tmp_path, rows)[0], **{"0": A, "1": B})
    assert_starts(read(tmp_path, rows, columns="13,14,15,12")[0], pose=B)
    assert "give --columns 13,14,15,12" in read(tmp_path, rows, columns="12,13,14,15")[1]


def test_objects_keep_in_step_by_their_frame_numbers(tmp_path):
    rows = [row(n, "hip", A[0]) for n in range(4)] + [row(n, "knee", B[0]) for n in (2, 3)]
    clip, _ = read(tmp_path, ["frame,joint,qx,qy,qz,qw", *rows], rate=2)
    assert clip.track("knee").times.tolist() == [1, 1.5]
    assert "out of step" in read(tmp_path, ["n,joint,qx,qy,qz,qw", *rows], rate=2, by=2)[1]


def test_a_guess_at_the_encoding_of_names_is_said(tmp_path):
    text = "\n".join(["t,name,qx,qy,qz,qw", row(0, "épée", A[0])])
    (path := tmp_path / "log.csv").write_bytes(text.encode("cp1252"))
    [clip], said = loaded(path, by="name")
    assert (clip.joints[0].name, "Windows-1252" in said) == ("épée", True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_block_may_end_at_any_byte(tmp_path, monkeypatch, encoding):
    text = "time,object,note,qx,qy,qz,qw\r\n" + "".join(
        row(n // 2, "éß"[n % 2], '"a\r\nb"' if n == 2 else "", A[0] if n != 5 else [""] * 4)
        + "\r\n"
        for n in range(8)
    )
    (path := tmp_path / "log.csv").write_bytes(text.encode(encoding))
    monkeypatch.setattr(table, "SAMPLE_ROWS", 6)
    for size in range(8, 130):
        monkeypatch.setattr(lines, "BLOCK_BYTES", size)
        [clip], _ = loaded(path, skip_gaps=True)
        assert [clip.track(name).times.tolist() for name in "éß"] == [[0, 1, 2, 3], [0, 1, 3]]
        with pytest.raises(DecodeError, match="line 8"):
            loaded(path)


@pytest.mark.parametrize("beyond", [-1, 0, 1])
def test_rows_after_those_that_describe_a_table_are_read_alike(tmp_path, beyond):
    count = table.SAMPLE_ROWS + beyond
    rows = [row(n // 2, "ab"[n % 2], A[0]) for n in range(count)] + [row(1000.5, "late", B[0])]
    clip, _ = read(tmp_path, ["t,name,qx,qy,qz,qw", *rows])
    assert_starts(clip, a=A[:1], b=A[:1], late=B[:1])
    assert sum(len(track.times) for track in clip.tracks) == count + 1
    assert clip.track("late").times.tolist() == [1000.5]


def test_the_limits_on_columns_and_lines(tmp_path, monkeypatch):
    def wide(count):
        return [row(list("xyzw"), ["other"] * (count - 4)), row(A[0], [0] * (count - 4))]

    assert_starts(read(tmp_path, wide(head._MOST_COLUMNS))[0], pose=A[:1])
    with pytest.raises(DecodeError, match="limit of 16,384"):
        read(tmp_path, wide(head._MOST_COLUMNS + 1))
    monkeypatch.setattr(lines, "_LONGEST_LINE", lines.BLOCK_BYTES)
    with pytest.raises(DecodeError, match="a line is over the limit"):
        read(tmp_path, ["1," * 2 * lines.BLOCK_BYTES])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time": "tim"}, "--time: no one column.*time"),
        ({"time_unit": "weeks"}, "time_unit"),
        ({"time_unit": "s", "rate": 5}, "not both"),
        ({"by": 10}, "numbers from 1 to 9"),
        ({"rotation": "euler:ZZX:deg"}, "SEQUENCE"),
        ({"rotation": "matrix", "order": "xyzw"}, "order is for quaternions"),
        ({"position": [1, 2]}, "three different"),
        ({"order": "wxyz"}, "contradicts"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(QpackError, match=cause):
        loaded(TABLES / "unity_long.csv", **options)


def test_pack_prints_the_description(cli, tmp_path):
    arguments = ["pack", TABLES / "motive.csv", "-o", tmp_path / "out.qpk"]
    assert "OptiTrack Motive; 2 joints, 12 frames, 0.091667 s, 120 Hz" in cli(*arguments).out
    [result] = np.ravel(json.loads(cli(*arguments, "--json").out))
    found = result["description"]
    assert (found["joints"], found["time"]["from"]) == (["Wand", "Crate"], ["Time (Seconds)"])
    assert found["poses"][1]["position"]["from"][0] == "Crate Position X"


def test_a_large_log_shows_progress(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(console, "_LARGE", 100)
    monkeypatch.setattr(lines, "BLOCK_BYTES", 100)
    assert "100%" in cli("pack", TABLES / "vr_ms.csv", "-o", tmp_path / "out.qpk").err


@pytest.mark.parametrize(
    "name", ["=1+1", "a;=1+1", "a,+b", "a\xa0b", "a\u3000b", "a|@b", 'a";-b', "'=x", "a '=b"]
)
def test_names_stay_text_in_a_csv_file_and_come_back(tmp_path, name):
    tracks = [qpack.Track(joint, "rotation", [0], [A[0]]) for joint in (0, 1)]
    qpack.save(
        path := tmp_path / "out.csv", qpack.Clip("", [qpack.Joint(name), qpack.Joint("b")], tracks)
    )
    header = path.read_text("utf-8-sig").splitlines()[0]
    for mark in ",;\t| ":
        for cell in [*next(csv.reader(io.StringIO(header), delimiter=mark)), *header.split(mark)]:
            assert not cell.lstrip('"').startswith(tuple("=+-@"))
    assert loaded(path)[0][0].joints[0].name == name


@pytest.mark.filterwarnings("ignore:.*skeleton")
@pytest.mark.parametrize("suffix", [".bvh", ".csv"])
def test_unusual_spaces_in_names_survive(tmp_path, suffix):
    [clip] = qpack.load(TABLES / "wide_space_name.bvh")
    qpack.save(path := tmp_path / f"out{suffix}", clip)
    names = [joint.name for joint in loaded(path)[0][0].joints]
    assert names == [joint.name for joint in clip.joints]
    assert any("\xa0" in name for name in names)


def table_of(tmp_path, text, **options):
    (path := tmp_path / "log.csv").write_text(text)
    return qpack.load(path, **options)[0]


@pytest.mark.parametrize(
    ("separator", "x", "turn", "expected"),
    [
        (",", ("999.5", '"1,001"'), "0.6,0.8", None),
        (";", ("999,5", "1.001"), "0,6;0,8", None),
        (";", ("999,5", "1,001"), "0,6;0,8", 1.001),
        ("\t", ("2,5", "1,001"), "0.6\t0.8", 1.001),
    ],
)
def test_grouped_thousands_are_not_read_as_decimals(tmp_path, separator, x, turn, expected):
    rows = [["t", "qx", "qy", "qz", "qw", "x", "y", "z"]]
    rows += [[str(20 * t), "0", "0", turn, own, "2", "3"] for t, own in enumerate(x)]
    text = "\n".join(map(separator.join, rows))
    if expected is None:
        with pytest.raises(DecodeError, match=r"line 3: .* seems to group thousands"):
            table_of(tmp_path, text, time_unit="ms")
    else:
        assert (
            table_of(tmp_path, text, time_unit="ms").track(0, "translation").values[1, 0]
            == expected
        )


def test_rows_that_are_taken_as_comments_are_told_of(tmp_path):
    text = "obj,t,qx,qy,qz,qw\nA,0,0,0,0,1\n#2,0,0,0,1,0\n# a note\nA,0.1,0,0,0,1\n#2,0.1,0,0,1,0\n"
    with pytest.warns(UserWarning, match="line 3, and 1 more, look like rows"):
        table_of(tmp_path, text, by="obj")


def test_an_empty_row_keeps_its_time_when_times_are_counted(tmp_path):
    text = "qx,qy,qz,qw\n0,0,0,1\n,,,\n\n0,0,1,0\n,,,\n"
    with pytest.raises(DecodeError, match=r"line 3 is empty.*--skip-gaps"):
        table_of(tmp_path, text, rate=100)
    with pytest.warns(UserWarning, match="there are 1 such"):
        assert table_of(tmp_path, text, rate=100, skip_gaps=True).times.tolist() == [0, 0.02]


@pytest.mark.parametrize("skip_gaps", [False, True])
def test_a_header_in_another_order_is_no_gap(tmp_path, skip_gaps):
    text = "t,qx,qy,qz,qw\n0,0,0,0,1\nt,qw,qx,qy,qz\n0.1,1,0,0,0\n"
    with pytest.raises(DecodeError, match="line 3 is another header"):
        table_of(tmp_path, text, skip_gaps=skip_gaps)


def test_a_fraction_with_no_unit_is_a_guess(tmp_path):
    text = "sec,frac,qx,qy,qz,qw\n5,0,0,0,0,1\n5,500,0,0,0,1\n6,0,0,0,0,1\n"
    with pytest.warns(UserWarning, match="'frac' as nanoseconds; --time-unit"):
        table_of(tmp_path, text, time="sec,frac")
    assert table_of(tmp_path, text, time="sec,frac", time_unit="ms").times.tolist() == [
        5000,
        5500,
        6000,
    ]


def drifting(pose, step):
    return (Rotation.from_quat(pose[0]) * Rotation.from_rotvec([0, 0, step / 200])).as_quat()


@pytest.mark.parametrize(
    ("title", "names"),
    [("body", ("base", "odom")), ("address", ("d4:aa", "d4:bb")), ("port", ("1", "2"))],
)
def test_objects_that_come_at_their_own_rates_are_told_apart(tmp_path, title, names):
    rare = {1, 8, 22, 23, 31}
    rows = [
        row(i / 100, names[i in rare], drifting(B if i in rare else A, max(i - 1, 0)))
        for i in range(40)
    ]
    clip, said = read(tmp_path, [f"time,{title},qx,qy,qz,qw", *rows])
    assert_starts(clip, **{names[0]: A[:1], names[1]: B[:1]})
    assert clip.track(1).times.tolist() == [i / 100 for i in sorted(rare)]
    assert "--by" in said


@pytest.mark.parametrize("lost", [None, (0, 0, 0, 1)])
def test_a_label_or_a_flag_makes_no_joints(tmp_path, lost):
    rows = [
        row(i / 100, "OK", drifting(A, i))
        if i % 9 < 7
        else row(i / 100, "LOW", lost or drifting(A, i))
        for i in range(60)
    ]
    clip, said = read(tmp_path, ["time,state,qx,qy,qz,qw", *rows])
    assert (len(clip.joints), len(clip.times), said) == (1, 60, "")


def test_a_tool_does_not_get_the_position_of_a_marker(tmp_path):
    header = ",State,Q0,Qx,Qy,Qz,Tx,Ty,Tz,Error" + ",State,Tx,Ty,Tz" * 2
    tools = [row("OK", wxyz(turn), place, 0.1, ["OK", 9, 9, 9] * 2) for turn, place in (A, B)]
    clip, said = read(tmp_path, ["time" + header * 2, row(0, tools), row(0.1, tools)])
    assert_starts(clip, **{"0": A, "1": B})
    assert "the nearest 'Tx'" in said


@pytest.mark.parametrize("others", ["Fx,Fy,Fz,Tx,Ty,Tz", "a,b,c,Tx (Nm),Ty (Nm),Tz (Nm)"])
def test_a_torque_is_no_position(tmp_path, others):
    clip, _ = read(tmp_path, [f"time,qx,qy,qz,qw,{others}", row(0, A[0], B[1], C[1])])
    assert_starts(clip, pose=A[:1])


@pytest.mark.parametrize("placeholder", ["-3.697314E28", "3.402823E+38", "-3.40282e38"])
def test_a_placeholder_is_a_gap(tmp_path, placeholder):
    text = ["time,qx,qy,qz,qw,tx,ty,tz", row(0, *A), row(0.1, [placeholder] * 7), row(0.2, *B)]
    with pytest.raises(DecodeError, match=r"line 3: column 'qx' .* lost sample; --skip-gaps"):
        read(tmp_path, text)
    clip, said = read(tmp_path, text, skip_gaps=True)
    assert clip.track(0, "translation").values.tolist() == [list(A[1]), list(B[1])]
    assert "1 of 3" in said


QUATERNION = "qx,qy,qz,qw"


def log_with(header, times):
    return [f"{header},{QUATERNION}", *(row(time, A[0]) for time in times)]


@pytest.mark.parametrize(
    ("header", "options", "warning"),
    [
        ("time_ms", {"time_unit": "us"}, "--time-unit us overrules the file, which has ms"),
        ("time_ms", {"time_unit": "ms"}, ""),
        ("time", {"time_unit": "ms"}, ""),
        ("time_ms", {"rate": 89}, "--rate 89 overrules the file, which has 100 frames a second"),
        ("time_ms", {"rate": 91}, ""),
        ("time", {"rate": 30}, ""),
    ],
)
def test_an_option_that_contradicts_the_file_is_said(tmp_path, header, options, warning):
    assert read(tmp_path, log_with(header, range(0, 200, 10)), **options)[1] == warning


def test_an_option_that_contradicts_a_layout_is_said(tmp_path):
    header = "timestamp,q[0],q[1],q[2],q[3],quat_reset_counter"
    lines = [header, *(row(10**4 * n, wxyz(A[0]), 0) for n in range(5))]
    assert read(tmp_path, lines, order="wxyz")[1] == ""
    assert "overrules the file, which has wxyz" in read(tmp_path, lines, order="xyzw")[1]


@pytest.mark.parametrize(("rows", "speed", "is_said"), [(9, 2, 0), (10, 2, 1), (10, 1.05, 0)])
def test_clocks_that_run_at_different_speeds_are_said(tmp_path, rows, speed, is_said):
    times = [(n / 100, 10 * speed * n) for n in range(rows)]
    clip, said = read(tmp_path, log_with("sim_time,wall_time_ms", times))
    assert clip.times[1] == 0.01
    assert ("'wall_time_ms' gives 50" in said) == bool(said) == is_said


@pytest.mark.parametrize(
    "times",
    [
        [135959.96, 135959.98, 140000.0, 140000.02, 140000.04],
        [20240301101559960, 20240301101559980, 20240301101600000, 20240301101600020],
        [101557, 101558, 101559, 101600, 101601],
    ],
)
def test_a_clocks_digits_are_no_count(tmp_path, times):
    assert "a clock's digits" in read(tmp_path, log_with("time", times))[1]


def test_a_pause_is_no_clocks_digits(tmp_path):
    assert not read(tmp_path, log_with("time", [58.96, 58.98, 59, 100, 100.02, 100.04]))[1]


@pytest.mark.parametrize("mark", " ,\t")
def test_rs_row_names_have_no_header_cell(tmp_path, mark):
    header = mark.join(f'"{name}"' for name in f"time,{QUATERNION}".split(","))
    rows = [row(f'"{n + 1}"', n / 50, A[0], mark=mark) for n in range(3)]
    clip, said = read(tmp_path, [header, *rows])
    assert_starts(clip, pose=A[:1])
    assert (clip.times.tolist(), said) == ([0, 0.02, 0.04], "")


@pytest.mark.parametrize(
    ("names", "pose"),
    [("x_m,y_m,z_m", A), ("x_mm,y_mm,z_mm", A), ("X M,Y M,Z M", A), ("m_x,m_y,m_z", A[:1])],
)
def test_a_position_may_end_in_its_unit(tmp_path, names, pose):
    clip, _ = read(tmp_path, log_with(f"time,{names}", [(0, *A[1]), (0.1, *A[1])]))
    assert_starts(clip, pose=pose)
