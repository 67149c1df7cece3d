"""The exported C in other builds: CMake, both exports in one program, and a microcontroller."""

from tests.hosts.builds import ARENA, cortex_m4_bytes
from tests.hosts.support import MARKS, run
from tests.support import need

pytestmark = MARKS

PROJECT = """cmake_minimum_required(VERSION 3.15)
project(game CXX)
add_subdirectory(generated)
add_executable(game main.cpp)
target_link_libraries(game qpack qpack_player)
"""
MAIN = """#include "arena.h"
#include "qpack_player.h"
int main() {
    size_t needed, capacities[ARENA_ARENA_KINDS] = {8, 8, 8, 8};
    return qpack_file_memory((const uint8_t *)"text", 4, &needed) != QPACK_NOT_QPK ||
           !qpack_world_receiver_memory(&arena_arena_world, false, capacities);
}
"""


def test_cmake_builds_both_exports_into_one_program(cli, tmp_path):
    assert cli("schema", "export-c", ARENA, "-o", tmp_path / "generated").status == 0
    assert cli("export-player", "c", "-o", tmp_path / "generated").status == 0
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    (tmp_path / "main.cpp").write_text(MAIN)
    run(
        "cmake",
        "-B",
        "build",
        "-DCMAKE_BUILD_TYPE=Debug",
        "-DCMAKE_C_FLAGS=-ffast-math",
        cwd=tmp_path,
    )
    run("cmake", "--build", "build", cwd=tmp_path)
    assert run(tmp_path / "build/game") == ""


def test_each_part_links_for_a_cortex_m4_with_no_system_calls(tmp_path):
    need("arm-none-eabi-gcc")
    assert all(10_000 < size < 65_536 for size in cortex_m4_bytes(tmp_path).values())
