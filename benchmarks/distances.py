"""A bound on distance, against ACL's published sizes and against the time of a local bound."""

import io
from functools import partial

import qpack
from benchmarks import data
from benchmarks.harness import heading, quoted, race, target
from tests.characters import distances, size_of

#: By the bound, as a share of the skeleton: ACL's bytes for the ten clips, and our target.
ACL = {0.0001: (597_594, 0.41), 0.001: (379_258, 0.36)}
ACL_SOURCE = "ACL 2.1.0 at its high level, run separately; its bytes hold no names or hierarchy"


def pack_all(clips: list[qpack.Clip], **options: object) -> list[bytes]:
    files = [io.BytesIO() for _ in clips]
    for file, clip in zip(files, clips, strict=True):
        qpack.save(file, clip, **options)
    return [file.getvalue() for file in files]


def main() -> None:
    heading("Whole clips within a distance")
    clips = [qpack.load(path)[0] for path in data.find(*(clip.name for clip in data.CLIPS))]
    for share, (acl_bytes, most) in ACL.items() if clips else ():
        bound = f"{100 * share:g}%"
        files = pack_all(clips, max_distance=bound)
        peak = max(
            distances(clip, qpack.load(io.BytesIO(file))[0]).max() / (share * size_of(clip))
            for clip, file in zip(clips, files, strict=True)
        )
        size = sum(map(len, files))
        quoted(f"ACL at {bound} of the skeleton", acl_bytes, "bytes", ACL_SOURCE)
        target(f"{size:,} bytes / ACL's", size / acl_bytes, most)
        target("peak distance / bound", peak, 1)
        bounded, local = partial(pack_all, clips, max_distance=bound), partial(pack_all, clips)
        times = race({"distance": bounded, "local": local}, 1, rounds=5)
        target("time to encode / that of the default bounds", times["distance"] / times["local"], 5)


if __name__ == "__main__":
    main()
