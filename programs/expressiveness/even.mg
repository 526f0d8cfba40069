# The ends of walks from A of an even length above 0
two(X, Z) :- route(X, Y), route(Y, Z).
answer(Y) :- two(/PORT/A, Y).
answer(Y) :- answer(X), two(X, Y).
