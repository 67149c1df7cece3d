from benchmarks import conversions, packets, process, rotations, snapshots, streams

for benchmark in (rotations, conversions, packets, streams, snapshots, process):
    benchmark.main()
