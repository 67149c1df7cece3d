from benchmarks import conversions, packets, process, rotations, snapshots, streams, worlds

for benchmark in (rotations, conversions, packets, streams, snapshots, worlds, process):
    benchmark.main()
