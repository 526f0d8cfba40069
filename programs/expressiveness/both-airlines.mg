# The ports that two walks share: a Red route and a Blue one leave there
answer(X) :- route:edge(E, X, _), route:airline(E, "Red"), route:edge(F, X, _), route:airline(F, "Blue").
