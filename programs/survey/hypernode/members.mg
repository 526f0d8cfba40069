member(Family, Child) :- born(Child, Family).
member(Family, Parent) :- born(Child, Family), parent(Child, Parent).
