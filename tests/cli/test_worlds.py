"""The commands that read a world's traffic, and its declaration."""

import json
import random
import struct

import pytest

from qpack import Registry, WorldReceiver, WorldSender
from tests.files.test_captures import ethernet, ipv4, pcap
from tests.support import ROOT

ARENA = ROOT / "examples/netcode/arena.toml"
REGISTRY = Registry.load(ARENA)
WORLD = REGISTRY.world("arena")
INPUT = REGISTRY.encode("input", {"number": 1, "name": "a", "move": (0, 1), "aim": 0, "fire": True})


def session(ticks=40, reliable=False, first=0, seed=0):
    """Each tick's datagram and ack. Only the players' aims are hard to predict."""
    sender, receiver = (end(WORLD, reliable=reliable) for end in (WorldSender, WorldReceiver))
    rng, rows = random.Random(seed), []
    for tick in range(ticks):
        players = [
            {"name": f"\x1b[2J{n}", "position": (n, 0), "aim": rng.uniform(-3, 3), "health": 1}
            for n in range(10)
        ]
        shots = [tick // 8], [{"position": (tick % 8, 0)}]
        given = {"player": (range(10), players), "shot": shots}
        (datagram,) = sender.encode(WORLD.snapshot(first + tick, given, jumped={"player": [3]}))
        receiver.receive(datagram)
        rows.append((datagram, None if reliable else receiver.ack()))
        if not reliable:
            sender.receive_ack(rows[-1][1])
    return rows


def frame(payload, client=50000, up=False):
    ports = (client, 7777) if up else (7777, client)
    return ethernet(ipv4(struct.pack(">HHHH", *ports, 8 + len(payload), 0) + payload))


def frames(rows, client=50000, header=b""):
    ways = (way for down, up in rows for way in ((down, False), (up, True), (INPUT, True)))
    return [frame(header + data, client, up) for data, up in ways]


@pytest.fixture
def run(cli, tmp_path):
    def run(command, content, *options):
        (tmp_path / "traffic").write_bytes(content)
        return cli(command, ARENA, tmp_path / "traffic", *options)

    return run


def test_validate_follows_each_client_and_a_second_join(run):
    one, two = frames(session()), frames(session(first=500, seed=1), 50001)
    mixed = [frame for pair in zip(one, two, strict=True) for frame in pair]
    result = run("validate", pcap(*mixed, *frames(session(first=900, seed=2))), "--json")
    found = json.loads(result.out)
    assert (result.status, found["packets"], found["valid"]) == (0, 360, 360)
    assert found["worlds"] == {"arena": {"datagrams": 120, "acks": 120}}


def test_a_payload_too_short_for_a_datagram_is_judged_as_a_packet(run):
    rows = session()
    result = run("validate", pcap(*frames([(b"", rows[0][1]), *rows])), "--json")
    assert json.loads(result.out)["causes"] == {"wrong-length": 1}


def test_validate_names_damage_and_a_capture_that_starts_late(run):
    rows = session()
    damaged = [*rows[:-1], (rows[-1][0][:-1] + b"\0\0", rows[-1][1])]
    result = run("validate", pcap(*frames(damaged)))
    assert (result.status, "1 bad-checksum; first at frame 118" in result.out) == (1, True)
    assert "record from before the client joins" in run("validate", pcap(*frames(rows[5:]))).out


def test_a_header_of_the_games_own_can_be_skipped(run):
    capture = pcap(*frames(session(), header=b"GM"))
    assert run("validate", capture).status == 1
    assert run("validate", capture, "--skip", 2).status == 0


def test_a_reliable_link_is_read_from_lines_of_hex(run):
    lines = [datagram.hex().encode() for datagram, _ in session(reliable=True)]
    assert run("validate", b"\n".join(lines), "--reliable").status == 0
    assert "out-of-order" in run("validate", b"\n".join(lines[:9] + lines[10:]), "--reliable").out
    assert "--reliable" in run("validate", b"\n".join(lines)).out


@pytest.mark.parametrize("at", [1, 2, 9])
def test_packets_may_lie_among_a_reliable_links_datagrams(run, at):
    lines = [datagram.hex().encode() for datagram, _ in session(12, reliable=True)]
    for packet, invalid in ((INPUT, 0), (INPUT[:-1], 1)):
        mixed = b"\n".join([*lines[:at], packet.hex().encode(), *lines[at:]])
        assert (
            json.loads(run("validate", mixed, "--reliable", "--json").out)["valid"] == 13 - invalid
        )


def test_a_datagram_of_another_world_is_not_blamed_on_a_packet(run):
    [(first, _)] = session(1)
    result = run("validate", pcap(frame(first[:-1] + bytes([first[-1] ^ 1]))))
    assert "the sender's world differs" in result.out


def test_what_follows_a_gap_is_called_sound_and_stays_out_of_the_profile(run):
    rows = session()
    whole, cut = pcap(*frames(rows[:10])), pcap(*frames(rows[:10] + rows[11:]))
    assert "may be sound, but builds on one that is missing" in run("validate", cut).out
    [expected], [found] = (
        json.loads(run("profile", c, "--json").out)["worlds"] for c in (whole, cut)
    )
    assert found["bytes"] == expected["bytes"]
    assert found["ack_bytes"] == pytest.approx(expected["ack_bytes"], rel=0.05)


def test_the_profile_adds_up_and_finds_the_costly_field(run, tmp_path):
    rows = session(first=1000)
    result = run("profile", pcap(*frames(rows), *frames(rows, 50001)), "--json")
    (found,) = json.loads(result.out)["worlds"]
    shares = {(share["kind"], share["field"]): share["bytes"] for share in found["shares"]}
    assert (found["links"], found["ticks"], found["updates"]["loadout"]) == (2, 80, 0)
    assert found["bytes"] == pytest.approx(sum(len(datagram) for datagram, _ in rows) / 40)
    assert sum(shares.values()) == pytest.approx(found["bytes"])
    assert min(shares.values()) >= 0
    assert 10 * 10 / 8 < shares["player", "aim"] == max(shares.values()) < 10 * 14 / 8
    assert shares["player", "name"] < 2.5
    assert 5 < shares["", "(headers and checksums)"] < 8

    result = run("profile", pcap(*frames(rows)), "--plot", tmp_path / "bits.svg")
    assert (result.status, result.err) == (0, "")
    assert "aim" in result.out
    assert "aim" in (tmp_path / "bits.svg").read_text()


def test_a_profile_of_nothing_says_why(run):
    result = run("profile", pcap(*frames(session()[5:])))
    assert (result.status, "record from before" in result.err) == (1, True)


def test_diff_and_check_cover_worlds(cli, tmp_path):
    assert f"world arena {WORLD.fingerprint:016x}" in cli("schema", "check", ARENA).out
    assert cli("schema", "diff", ARENA, ARENA).status == 0
    (new := tmp_path / "new.toml").write_text(ARENA.read_text().replace("max = 6 ", "max = 9 "))
    result = cli("schema", "diff", ARENA, new)
    assert (result.status, "world arena" in result.out, "ammo" in result.out) == (1, True, True)
