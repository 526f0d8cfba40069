# Member functions: the object is the first argument, and a result is the last.
long(D) :- document:pages(D, Pages), Pages >= 16.
citations(D, N) :- cites(_, D) |> do fn:group_by(D), let N = fn:count().
