# The ports that routes lead to from A
answer(Y) :- route(/PORT/A, Y).
answer(Y) :- answer(X), route(X, Y).
