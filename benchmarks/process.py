"""What qpack costs a whole program: importing it, and how it uses a second thread."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import qpack
from benchmarks.harness import heading, race, show, target
from benchmarks.snapshots import CUBE

IMPORTS = """
import time
start = time.perf_counter(); import numpy
middle = time.perf_counter(); import qpack
end = time.perf_counter(); from qpack import *
print(middle - start, end - middle, time.perf_counter() - middle)
"""


def main() -> None:
    heading("Importing")
    runs = [subprocess.check_output([sys.executable, "-c", IMPORTS]).split() for _ in range(15)]
    theirs, ours, whole = np.array(runs, float).min(axis=0) * 1000
    show(
        {
            "numpy": theirs,
            "qpack, after numpy": ours,
            "with the layers that load on first use": whole,
        },
        "ms",
    )
    target("qpack / numpy", ours / theirs, 0.5)

    heading("The same work twice: speed of two threads / one")
    codec, q = qpack.RotationCodec(), qpack.rotations.random(2_000_000, seed=0).astype("f4")
    codes, outs = codec.encode(q), [(codec.encode(q), q.copy()) for _ in range(2)]
    encoder, columns = qpack.Encoder(CUBE), {"position": q[:500_000, :3], "rotation": q[:500_000]}
    decoder, records = qpack.Decoder(CUBE), encoder.encode_many(columns)
    jobs = {
        "np.sin, for comparison": lambda i: np.sin(q, out=outs[i][1]),
        "RotationCodec.encode": lambda i: codec.encode(q, out=outs[i][0]),
        "RotationCodec.decode": lambda i: codec.decode(codes, out=outs[i][1]),
        "Encoder.encode_many": lambda _: encoder.encode_many(columns),
        "Decoder.decode_many": lambda _: decoder.decode_many(records),
    }

    def twice(run, job) -> None:
        list(run(job, (0, 1)))

    with ThreadPoolExecutor(2) as pool:
        for name, job in jobs.items():
            times = race(
                {"one": partial(twice, map, job), "two": partial(twice, pool.map, job)}, 1, 30
            )
            show({name: times["one"] / times["two"]}, "times")


if __name__ == "__main__":
    main()
