# Same generation: the pairs of ports equally many hubs below one port
answer(X, Y) :- hub(X, P), hub(Y, P).
answer(X, Y) :- hub(X, P), answer(P, Q), hub(Y, Q).
