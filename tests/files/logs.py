"""What the tests of logs share: three poses, and loading with the warnings."""

import warnings

import numpy as np

import qpack
from tests.support import ROOT, degrees_apart

TABLES = ROOT / "tests/data/tables"
A = (0.1, -0.3, 0.5, 0.806226), (1.5, 2.25, -0.75)
B = (0.6, 0.2, -0.1, 0.768115), (-3.5, 0.5, 4)
C = (-0.4, 0.4, 0.2, 0.8), (7, -6, 0.25)


def loaded(path, **options):
    """Return a file's clips, and all its warnings but those of what is not kept."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        clips = qpack.load(path, **options)
    said = [str(warning.message) for warning in caught]
    return clips, "\n".join(text for text in said if not text.startswith("not kept"))


def read(folder, lines, **options):
    (path := folder / "log.csv").write_text("\n".join(lines) + "\n", "utf-8")
    [clip], said = loaded(path, **options)
    return clip, said


def row(*parts, mark=","):
    return mark.join(str(cell) for part in parts for cell in np.ravel(np.array(part, object)))


def wxyz(rotation):
    return np.roll(rotation, 1)


def seconds(clip, joint=0):
    times = clip.track(joint).times
    return (times - times[0]) / {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[clip.time_unit]


def assert_starts(clip, **poses):
    """Each joint's pose is a rotation and a position, or a rotation alone in a tuple."""
    assert [joint.name for joint in clip.joints] == list(poses)
    for number, (rotation, *position) in enumerate(poses.values()):
        found = {track.kind: track.values[0] for track in clip.tracks if track.joint == number}
        assert degrees_apart(found.pop("rotation"), np.array(rotation)) < 0.001
        assert [tuple(own) for own in found.values()] == position
