# People of one generation who are related, but are not siblings.
sibling(X, Y) :- parent(X, P), parent(Y, P), X != Y.

same_generation(X, Y) :- sibling(X, Y).
same_generation(X, Y) :- parent(X, P), same_generation(P, Q), parent(Y, Q).

cousin(X, Y) :- same_generation(X, Y), !sibling(X, Y), X < Y.
