# Closure. Ask about one person with --query 'ancestor("Mary", Who)'.
ancestor(Person, Ancestor) :- parent(Person, Ancestor).
ancestor(Person, Ancestor) :- ancestor(Person, Parent), parent(Parent, Ancestor).
