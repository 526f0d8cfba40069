continues(First, Second) :- relation:parent(First, P), relation:child(Second, P).
