# The total of visitors by region
answer(R, N) :- port:region(P, R), port:visitors(P, V) |> do fn:group_by(R), let N = fn:sum(V).
