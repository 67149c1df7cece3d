"""Work that is spread over threads or processes gives the same bytes."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pytest

import qpack
from tests.clips import packed, unpacked, walker
from tests.schemas import ALICE, PLAYER
from tests.support import uniform


def jobs():
    (registry := qpack.Registry()).register(PLAYER, 1)
    rows = qpack.Decoder(PLAYER).decode_many(qpack.Encoder(PLAYER).encode(ALICE) * 3000)
    rows["rotation"] = uniform(3000)
    return [
        partial(qpack.RotationCodec("torus:31", scalar_first=True).pack, uniform(20_000)),
        partial(qpack.Encoder(PLAYER).encode_many, rows),
        partial(qpack.Decoder(PLAYER).decode, qpack.Encoder(PLAYER).encode(ALICE)),
        partial(registry.encode, "player", ALICE),
        partial(packed, walker()),
        partial(packed, unpacked(packed(walker())), format="cube:20"),
    ]


@pytest.mark.parametrize(
    "make",
    [
        partial(ThreadPoolExecutor, 4),
        partial(ProcessPoolExecutor, 2, multiprocessing.get_context("spawn")),
    ],
    ids=["threads", "processes"],
)
def test_a_pool_gives_the_same_results_and_errors(make):
    work = jobs()
    with make() as pool:
        futures = [pool.submit(job) for job in work for _ in range(8)]
        assert [future.result() for future in futures] == [r for job in work for r in [job()] * 8]
        assert packed(pool.submit(unpacked, packed(walker())).result()) == packed(
            unpacked(packed(walker()))
        )
        with pytest.raises(qpack.EncodeError, match="health"):
            pool.submit(qpack.Encoder(PLAYER).encode, ALICE | {"health": 101}).result()
