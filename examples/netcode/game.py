"""The rules of the arena, and its state as a snapshot."""

import itertools
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import qpack

REGISTRY = qpack.Registry.load(Path(__file__).with_name("arena.toml"))
ARENA = REGISTRY.world("arena")
RATE = 60
WALL, SIGHT, REACH = (
    20,
    15,
    1,
)  # metres: to the walls, at which shots are seen, and at which they hit
WALK, FLY = 6 / RATE, 24 / RATE  # metres a tick
RELOAD = RATE // 4  # ticks


@dataclass
class Controls:
    move: tuple[float, float] = (0, 0)
    aim: float = 0
    fire: bool = False


@dataclass
class Player:
    name: str
    position: np.ndarray
    aim: float = 0
    health: float = 1
    ammo: int = 6
    score: int = 0
    controls: Controls = field(default_factory=Controls)


@dataclass
class Shot:
    owner: Player
    position: np.ndarray
    velocity: np.ndarray


def hunt(position: np.ndarray, others: np.ndarray) -> Controls:
    """Play as a bot: circle the nearest of the other players' positions, and fire at it."""
    if not len(others):
        return Controls()
    x, y = min(others - position, key=np.linalg.norm)
    aim = math.atan2(y, x)
    heading = aim + (0.3 if math.hypot(x, y) > 5 else 1.5)
    return Controls((math.cos(heading), math.sin(heading)), aim, fire=True)


class Game:
    def __init__(self) -> None:
        self.rng, self.ids = np.random.default_rng(), itertools.count()
        self.players: dict[int, Player] = {}
        self.shots: dict[int, Shot] = {}
        self.respawned: list[int] = []
        self.results: list[dict[str, list]] = []

    def join(self, name: str) -> int:
        id = next(self.ids)
        self.players[id] = Player(name, self.rng.uniform(-WALL, WALL, 2))
        return id

    def step(self, tick: int) -> None:
        self.respawned = []
        for player in self.players.values():
            self.act(player, tick)
        for id, shot in list(self.shots.items()):
            shot.position = shot.position + shot.velocity
            if np.abs(shot.position).max() > WALL or self.hits(shot):
                del self.shots[id]

    def act(self, player: Player, tick: int) -> None:
        controls = player.controls
        player.position = np.clip(player.position + WALK * np.array(controls.move), -WALL, WALL)
        player.aim = controls.aim
        if tick % RELOAD == 0 and controls.fire and player.ammo:
            velocity = FLY * np.array([math.cos(player.aim), math.sin(player.aim)])
            self.shots[next(self.ids)] = Shot(player, player.position, velocity)
            player.ammo -= 1
        elif tick % RATE == 0:
            player.ammo = 6

    def hits(self, shot: Shot) -> bool:
        for id, player in self.players.items():
            if player is not shot.owner and math.dist(player.position, shot.position) < REACH:
                player.health -= 0.5
                if player.health <= 0:
                    shot.owner.score += 1
                    player.position, player.health = self.rng.uniform(-WALL, WALL, 2), 1
                    self.respawned.append(id)
                return True
        return False

    def finish(self) -> None:
        best = sorted(self.players.values(), key=lambda player: -player.score)[:3]
        self.results = [{"names": [p.name for p in best], "scores": [p.score for p in best]}]
        self.shots, self.respawned = {}, []

    def snapshot(self, tick: int) -> qpack.WorldSnapshot:
        """Each kind takes the attributes that its schema names, from the game's own objects."""
        players = list(self.players), list(self.players.values())
        entities = {
            "player": players,
            "loadout": players,
            "shot": (list(self.shots), list(self.shots.values())),
            "result": (range(len(self.results)), self.results),
        }
        return ARENA.snapshot(tick, entities, jumped={"player": self.respawned})

    def visible_to(self, id: int) -> dict[str, list[bool]]:
        eye = self.players[id].position
        return {
            "shot": [math.dist(shot.position, eye) < SIGHT for shot in self.shots.values()],
            "loadout": [owner == id for owner in self.players],
        }


def podium(names: list[str], scores: list[int]) -> str:
    return "result: " + ", ".join(f"{n!r} {s}" for n, s in zip(names, scores, strict=True))
