# A product node.
tuple(Key, Name, Lastname) :- person:name(P, Name), person:lastname(P, Lastname), Key = [Name, Lastname].
