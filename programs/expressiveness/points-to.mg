# Andersen's points-to analysis
answer(P, X) :- address(P, X).
answer(Q, X) :- assign(Q, P), answer(P, X).
answer(R, Y) :- fetch(R, P), answer(P, X), answer(X, Y).
answer(X, Y) :- store(P, Q), answer(P, X), answer(Q, Y).
