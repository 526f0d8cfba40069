# The least distance from A to each port
Decl answer(Port, Km) descr [fundep([Port], [Km]), merge([Km], "min")].
answer(Y, K) :- route:edge(E, /PORT/A, Y), route:km(E, K).
answer(Y, D) :- answer(X, Before), route:edge(E, X, Y), route:km(E, K), D = fn:plus(Before, K).
