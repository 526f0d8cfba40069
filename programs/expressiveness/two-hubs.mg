# Each port's hub's hub
answer(X, Z) :- hub(X, Y), hub(Y, Z).
