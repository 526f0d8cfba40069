# The nights of each journey. Rules see the graph as relations.
visits(Journey, Stop) :- first(Journey, Stop).
visits(Journey, Next) :- visits(Journey, Stop), next(Stop, Next).

nights(Name, Nights) :-
    visits(Journey, Stop), journey:name(Journey, Name), stop:nights(Stop, N)
    |> do fn:group_by(Name), let Nights = fn:sum(N).
