nested(Clan, Family) :- born(Child, Family), in(Child, Clan).
