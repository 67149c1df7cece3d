"""Writes out exports, and links them for a microcontroller."""

import subprocess
from pathlib import Path

from qpack.export.c.files import c_files, c_player_files
from qpack.export.catalog import Catalog
from qpack.packets.schema import read_schema_file

ARENA = Path(__file__).parents[2] / "examples/netcode/arena.toml"
CORTEX_M4 = [
    *("arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
    *("-Os", "-ffunction-sections", "-fdata-sections", "--specs=nano.specs", "-nostartfiles"),
]
#: What a program of each sort calls. No system call is provided, so one that allocated or printed
#: would not link.
USES = {
    "packets": ["qpack_packet_encode", "qpack_packet_decode"],
    "a world's receiver": [
        *("qpack_world_receiver_init", "qpack_receive", "qpack_acknowledge", "qpack_next_drawn")
    ],
    "a world's sender": [
        *("qpack_world_sender_init", "qpack_entities_pack", "qpack_send_tick"),
        "qpack_sender_receive_ack",
    ],
    "the player": ["qpack_file_open", "qpack_player_open", "qpack_player_sample"],
}


def write_files(folder, files):
    for title, text in files.items():
        (folder / title).parent.mkdir(parents=True, exist_ok=True)
        (folder / title).write_text(text, "utf-8")


def cortex_m4_bytes(folder):
    """The flash that each use takes, with the C library's arithmetic."""
    write_files(folder, c_files("arena", Catalog(*read_schema_file(ARENA))) | c_player_files())
    subprocess.run([*CORTEX_M4, "-c", "qpack.c", "qpack_player.c"], cwd=folder, check=True)
    sizes = {}
    for use, names in USES.items():
        roots = ",".join(f"--require-defined={name}" for name in names)
        link = [f"-Wl,--gc-sections,--entry={names[0]},{roots}", "qpack.o", "qpack_player.o", "-lm"]
        subprocess.run([*CORTEX_M4, *link, "-o", "m4.elf"], cwd=folder, check=True)
        table = subprocess.check_output(["arm-none-eabi-size", "m4.elf"], cwd=folder)
        sizes[use] = sum(map(int, table.splitlines()[1].split()[:2]))
    return sizes
