# The trails from A
answer([/PORT/A, E, Y]) :- route:edge(E, /PORT/A, Y).
answer(Longer) :- answer(W), X = fn:list:get(W, fn:minus(fn:list:len(W), 1)), route:edge(E, X, Y),
    !:list:member(E, W), Longer = fn:list:append(fn:list:append(W, E), Y).
