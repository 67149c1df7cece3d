from benchmarks import (
    characters,
    conversions,
    datasets,
    distances,
    packets,
    process,
    rotations,
    snapshots,
    streams,
    worlds,
)

ANIMATION = (streams, distances, characters, datasets)

for benchmark in (rotations, conversions, packets, *ANIMATION, snapshots, worlds, process):
    benchmark.main()
