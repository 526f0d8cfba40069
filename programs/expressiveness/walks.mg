# The walks themselves, of two routes
answer([X, E, Y, F, Z]) :- route:edge(E, X, Y), route:edge(F, Y, Z).
