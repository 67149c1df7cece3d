import json
import struct

import dpkt
import pytest

from qpack import Registry
from tests.schemas import ALICE, damaged, samples
from tests.support import ROOT

GAME = ROOT / "examples/game.toml"
REGISTRY = Registry.load(GAME)
GOOD = REGISTRY.encode("player", ALICE)
CHAT = REGISTRY.encode("chat", {"text": "hi \x1b[2J", "mentions": [{"player": 3, "bearing": 90}]})
BAD = GOOD[:3] + b"\x55" + GOOD[4:]


def summary(cli, *arguments):
    result = cli("validate", GAME, *arguments, "--json")
    report = json.loads(result.out)
    return result.status, report["valid"], report["causes"]


def test_raw_packets_are_split_and_summed_up_by_cause(cli, tmp_path):
    (file := tmp_path / "dump.bin").write_bytes(GOOD + CHAT)
    assert summary(cli, file) == (0, 2, {})
    file.write_bytes(GOOD + BAD + CHAT + BAD + GOOD[:-1])
    assert summary(cli, file) == (1, 2, {"bad-checksum": 2, "wrong-length": 1})
    assert f"2 bad-checksum; first at byte {len(GOOD)}" in cli("validate", GAME, file).out
    file.write_bytes(GOOD[1:-4] * 3)
    assert summary(cli, file, "--schema", "player") == (0, 3, {})


def test_lines_of_hex_are_read_as_people_paste_them(cli, tmp_path):
    lines = [
        "# traffic",
        GOOD.hex(),
        "",
        GOOD.hex(":").upper(),
        ", ".join(f"{b:#04x}" for b in CHAT),
        "63 # odd",
    ]
    (file := tmp_path / "dump.txt").write_text("\r\n".join(lines), "utf-16")
    assert summary(cli, file) == (1, 3, {"unknown-id": 1})
    file.write_text(f"{GOOD.hex()}\n{GOOD.hex()}\n0g\n")
    assert "line 3: '0g' is not whole bytes" in cli("validate", GAME, file).err


def ip_packet(payload, port=7777, six=False):
    udp = dpkt.udp.UDP(sport=50000, dport=port, ulen=8 + len(payload), data=payload)
    if six:
        return dpkt.ip6.IP6(src=bytes(16), dst=bytes(16), nxt=17, plen=len(udp), data=udp)
    return dpkt.ip.IP(p=17, data=udp)


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer])
@pytest.mark.parametrize("link", [1, 0, 101, 113])
def test_udp_payloads_are_read_from_captures(cli, tmp_path, writer, link):
    def frame(ip):
        kind = struct.pack(">H", 0x86DD if isinstance(ip, dpkt.ip6.IP6) else 0x0800)
        return {1: bytes(12) + kind, 0: b"\2\0\0\0", 101: b"", 113: bytes(14) + kind}[link] + bytes(
            ip
        )

    packets = [
        ip_packet(GOOD),
        ip_packet(CHAT, six=True),
        ip_packet(BAD),
        ip_packet(b"dns", 53),
        dpkt.ip.IP(p=6),
    ]
    with open(file := tmp_path / "game.cap", "wb") as stream:
        capture = writer(stream, linktype=link)
        for data in [*map(frame, packets), frame(packets[0])[:-3]]:
            capture.writepkt(data, 0)
    assert summary(cli, file, "--port", 7777) == (
        1,
        2,
        {"bad-checksum": 1, "incomplete-capture": 1},
    )
    assert "mentions[0].bearing" in cli("inspect", GAME, file, "--number", 2).out
    file.write_bytes(file.read_bytes() + b"\0\0\0")
    result = cli("validate", GAME, file)
    assert (result.status, "5 packets" in result.out, "after frame 6" in result.err) == (
        1,
        True,
        True,
    )


def test_inspect_shows_bits_codes_and_values(cli):
    parts = {
        p["path"]: p for p in json.loads(cli("inspect", GAME, GOOD.hex(), "--json").out)["fields"]
    }
    assert parts["health"] == {
        "path": "health",
        "bit_offset": 110,
        "bits": "1011010",
        "code": 90,
        "value": 90,
    }
    assert (parts["position.z"]["code"], parts["position.z"]["value"]) == (124500, -2)
    assert sum(len(part["bits"]) for part in parts.values()) == 8 * len(GOOD)
    assert "'hi \\x1b[2J'" in cli("inspect", GAME, CHAT.hex()).out


def test_inspect_points_at_the_fault(cli):
    record = (int.from_bytes(GOOD[1:-4], "little") | 127 << 102).to_bytes(14, "little")
    result = cli("inspect", GAME, record.hex(), "--schema", "player")
    assert result.status == 1
    assert [line.split()[0] for line in result.out.splitlines() if "<- here" in line] == ["health"]
    assert "127 is out of range for an integer from 0 to 100" in result.out


@pytest.mark.parametrize("seed", range(8))
def test_inspect_takes_any_bytes(cli, tmp_path, seed):
    schema, values, rng = samples(seed, 6)
    registry = Registry()
    registry.register(schema, 300)
    registry.save(tmp_path / "s.toml")
    for value in values:
        packet = damaged(rng, registry.encode(schema.name, value)) or b"\x80"
        for flags in ([], ["--json"]):
            assert cli("inspect", tmp_path / "s.toml", packet.hex(), *flags).status == (
                not registry.validate(packet)
            )


def test_check_compares_versions_within_a_file(cli, tmp_path):
    assert cli("schema", "check", GAME, "--require", "both").status == 0
    (file := tmp_path / "g.toml").write_text(GAME.read_text().replace(', default = "standing"', ""))
    result = cli("schema", "check", file)
    assert (result.status, "NOT backward compatible" in result.out) == (1, True)
    assert "stance: the writer lacks it" in result.out
    assert cli("schema", "check", file, "--require", "forward").status == 0


def test_diff_tells_safe_changes_from_breaking_ones(cli, tmp_path):
    def diff(text, *flags):
        (tmp_path / "new.toml").write_text(text)
        return cli("schema", "diff", GAME, tmp_path / "new.toml", *flags)

    text = GAME.read_text()
    assert diff(text.replace("500", "500.0").replace("# ", "## "), "--require", "both").status == 0
    chat = text[text.rindex("[[schema]]") :].replace("id = 3", "id = 4\nversion = 2")
    longer = text + chat.replace("200", "300")
    assert "text: string 200 -> string 300" in diff(longer).out
    assert [diff(longer, "--require", way).status for way in ("backward", "forward", "none")] == [
        0,
        1,
        0,
    ]
    assert json.loads(diff(text + chat.replace("200", "100"), "--json").out)["compatible"] is False
    in_place = diff(text.replace("200", "300"))
    assert (in_place.status, "new version and id" in in_place.out) == (1, True)
