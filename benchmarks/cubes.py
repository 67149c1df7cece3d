"""The physics recording: a large cube rolls through 900 small ones, and blows them about.

The simulation is chaotic, so a change in the order or the precision of any arithmetic here gives
another recording.
"""

import numpy as np
import pybullet
from numpy.typing import NDArray

SEED = 1
RATE = 60  # ticks a second
TICKS = 900
ROWS = 30  # the small cubes start in a square, a metre apart

SPEED = 6  # that the large cube tends to, in metres and in radians a second
TICKS_PER_GOAL = 120
GOAL_RANGE = 12  # metres from the centre, along x and y

TICKS_PER_GUST = 150  # the wind is off for this long, and then on for as long
WIND_REACH = 3  # metres
WIND_OUTWARD, WIND_UPWARD = 25, 22  # newtons
WIND_SCATTER = 0.04  # metres between a cube's centre and the push, which makes it spin

#: A cube whose every component changes by less than this is asleep, and repeats its last pose.
JITTER = 2e-5

Floats = NDArray[np.float32]


def add_cubes(half_side: float, mass: float, centres: list[tuple[float, ...]]) -> list[int]:
    shape = pybullet.createCollisionShape(pybullet.GEOM_BOX, halfExtents=[half_side] * 3)
    return [
        pybullet.createMultiBody(mass, shape, basePosition=centre, useMaximalCoordinates=True)
        for centre in centres
    ]


def build_world() -> list[int]:
    """Return the bodies, with the large cube first. Units are metres and kilograms; z is up."""
    pybullet.setGravity(0, 0, -9.81)
    pybullet.setTimeStep(1 / RATE)
    pybullet.setPhysicsEngineParameter(deterministicOverlappingPairs=1, numSolverIterations=20)
    floor = pybullet.createCollisionShape(pybullet.GEOM_PLANE)
    pybullet.createMultiBody(0, floor, useMaximalCoordinates=True)

    places = [row - (ROWS - 1) / 2 for row in range(ROWS)]
    large = add_cubes(0.75, mass=60, centres=[(0, 0, 2.5)])
    small = add_cubes(0.2, mass=1, centres=[(x, y, 0.2) for x in places for y in places])
    return large + small


def hold_sleepers(positions: Floats, rotations: Floats, tick: int) -> None:
    moved = np.abs(positions[tick] - positions[tick - 1]).max(axis=1)
    turned = np.abs(rotations[tick] - rotations[tick - 1]).max(axis=1)
    asleep = (moved < JITTER) & (turned < JITTER)
    positions[tick, asleep] = positions[tick - 1, asleep]
    rotations[tick, asleep] = rotations[tick - 1, asleep]


def steer(body: int, to_goal: NDArray[np.float64]) -> None:
    """Ease a body's velocity along the floor, and its spin, towards rolling to the goal."""
    heading = to_goal / np.linalg.norm(to_goal)
    axle = np.array([-heading[1], heading[0], 0])
    velocity, spin = map(np.array, pybullet.getBaseVelocity(body))
    velocity[:2] = 0.92 * velocity[:2] + 0.08 * SPEED * heading
    pybullet.resetBaseVelocity(body, velocity, 0.9 * spin + 0.1 * axle * SPEED)


def blow(source: Floats, bodies: list[int], positions: Floats, rng: np.random.Generator) -> None:
    """Push the bodies that are near the source away from it, and up."""
    offsets = positions - source
    distances = np.linalg.norm(offsets, axis=1)
    for near in np.flatnonzero(distances < WIND_REACH):
        outward = offsets[near] / distances[near] * WIND_OUTWARD
        force = outward + np.array([0, 0, WIND_UPWARD])
        point = positions[near] + rng.normal(size=3) * WIND_SCATTER
        pybullet.applyExternalForce(bodies[near], -1, force, point, pybullet.WORLD_FRAME)


def record() -> dict[str, Floats]:
    """Return `position` (ticks, cubes, 3) and `rotation` (ticks, cubes, 4), which is x, y, z, w."""
    pybullet.connect(pybullet.DIRECT)
    bodies, rng = build_world(), np.random.default_rng(SEED)
    positions = np.empty((TICKS, len(bodies), 3), np.float32)
    rotations = np.empty((TICKS, len(bodies), 4), np.float32)
    for tick in range(TICKS):
        poses = [pybullet.getBasePositionAndOrientation(body) for body in bodies]
        positions[tick], rotations[tick] = zip(*poses, strict=True)
        if tick > 0:
            hold_sleepers(positions, rotations, tick)

        if tick % TICKS_PER_GOAL == 0:
            goal = rng.uniform(-GOAL_RANGE, GOAL_RANGE, 2)
        steer(bodies[0], goal - positions[tick, 0, :2])
        if tick // TICKS_PER_GUST % 2 == 1:
            blow(positions[tick, 0], bodies[1:], positions[tick, 1:], rng)
        pybullet.stepSimulation()
    pybullet.disconnect()
    return {"position": positions, "rotation": rotations}
