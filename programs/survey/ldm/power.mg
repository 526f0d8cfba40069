# LDM's power node: the set of tuples for each last name.
power(Lastname, Tuples) :- tuple:lastname(T, Lastname), tuple:key(T, Key)
    |> do fn:group_by(Lastname), let Tuples = fn:collect(Key).
