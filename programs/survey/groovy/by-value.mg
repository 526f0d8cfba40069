# Querying by value: the objects that share the hyperedge of Mary's parents.
sharing(Name) :- object:name(Mary, "Mary"), object:parents(Mary, Set), object:parents(Other, Set), object:name(Other, Name).
