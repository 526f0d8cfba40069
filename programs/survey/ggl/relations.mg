# A vertex for each edge.
relation(Edge, Child, Parent) :- parent:edge(Edge, Child, Parent).
