# A node for each set of parents.
family(Parents) :- parent(Child, P) |> do fn:group_by(Child), let Parents = fn:collect(P).
