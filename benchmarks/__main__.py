from benchmarks import conversions, packets, rotations, snapshots, streams

for benchmark in (rotations, conversions, packets, streams, snapshots):
    benchmark.main()
