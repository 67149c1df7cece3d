from benchmarks import (
    characters,
    conversions,
    datasets,
    distances,
    hosts,
    packets,
    process,
    rotations,
    snapshots,
    streams,
    worlds,
)

ANIMATION = (streams, distances, characters, datasets)

for benchmark in (rotations, conversions, packets, *ANIMATION, snapshots, worlds, hosts, process):
    benchmark.main()
