# Edge addition, to the nodes that hypernode/families.mg adds.
born(Child, Parents) :- parent(Child, P) |> do fn:group_by(Child), let Parents = fn:collect(P).
