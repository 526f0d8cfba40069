# The ports that they do not lead to
reached(Y) :- route(/PORT/A, Y).
reached(Y) :- reached(X), route(X, Y).
answer(Y) :- port(Y), !reached(Y).
