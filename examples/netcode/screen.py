"""Draws the arena as text."""

from game import WALL

COLUMNS, ROWS = 61, 21


def picture(world: dict, me: int | None = None) -> str:
    """Draw what a receiver's ``sample`` gave: shots as dots, players as O, and oneself as @."""
    cells = [[" "] * COLUMNS for _ in range(ROWS)]
    for kind, mark in (("shot", "."), ("player", "O")):
        ids, state = world[kind]
        for id, (x, y) in zip(ids, state["position"] / (2 * WALL) + 0.5, strict=True):
            is_me = kind == "player" and id == me
            cells[round((1 - y) * (ROWS - 1))][round(x * (COLUMNS - 1))] = "@" if is_me else mark
    edge = "+" + "-" * COLUMNS + "+"
    return "\n".join([edge, *("|" + "".join(row) + "|" for row in cells), edge])
