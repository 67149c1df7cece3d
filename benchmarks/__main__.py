from benchmarks import packets, rotations

for benchmark in (rotations, packets):
    benchmark.main()
