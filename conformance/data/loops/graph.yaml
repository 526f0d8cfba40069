# Parallel edges, cycles and a loop, and a node that nothing leaves.
version: 1
nodes:
  N: {file: n.csv}
edges:
  - {type: e, from: N, to: N, file: e.csv}
