from benchmarks import conversions, packets, rotations, streams

for benchmark in (rotations, conversions, packets, streams):
    benchmark.main()
