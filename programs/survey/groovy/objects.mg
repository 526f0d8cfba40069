object(Person, Name, Lastname, Parents) :- parent(Person, P), person:name(Person, Name), person:lastname(Person, Lastname)
    |> do fn:group_by(Person, Name, Lastname), let Parents = fn:collect(P).
