# The pairs of ports that one airline connects all the way
by(X, Y, A) :- route:edge(E, X, Y), route:airline(E, A).
by(X, Z, A) :- by(X, Y, A), route:edge(E, Y, Z), route:airline(E, A).
answer(X, Y) :- by(X, Y, _).
