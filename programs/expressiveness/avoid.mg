# The same as reach, without landing at a closed port
leg(X, Y) :- route(X, Y), port:state(Y, "open").
answer(Y) :- leg(/PORT/A, Y).
answer(Y) :- answer(X), leg(X, Y).
