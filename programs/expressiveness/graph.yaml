# A made-up network of ports. The plain tables are a small program's assignments.
version: 1
nodes:
  PORT: {file: ports.csv}
edges:
  - {type: route, from: PORT, to: PORT, file: routes.csv}
  - {type: hub, from: PORT, to: PORT, file: hubs.csv, functional: true}
