# The genealogy of Angles and Gutierrez's survey, and its encodings in the models there.
version: 1
nodes:
  Person: {}
  Man: {file: men.csv, isa: [Person]}
  Woman: {file: women.csv, isa: [Person]}
  Tuple: {query: ldm/tuples.mg}
  Family: {query: hypernode/families.mg}
  Clan: {query: simatic/clans.gram}
  Object: {query: groovy/objects.mg}
  Relation: {query: ggl/relations.mg}
  Birth: {query: associations/births.graphlog}
edges:
  - {type: parent, from: Person, to: Person, file: parent.csv}
  - {type: born, from: Person, to: Family, query: good/born.mg, functional: true}
  - {type: holds, from: Family, to: Person, query: hypernode/members.mg}
  - {type: holds, from: Clan, to: Family, query: hypernode/nesting.mg}
  - {type: in, from: Person, to: Clan, query: simatic/membership.ctx, functional: true}
  - {type: marries_into, from: Clan, to: Clan, query: simatic/links.graphlog}
  - {type: continues, from: Relation, to: Relation, query: ggl/continues.mg}
  - {type: ancestor, from: Person, to: Person, query: gmod/ancestor.graphlog}
  - {type: paternal, from: Person, to: Person, query: views/paternal.goal}
constraints:
  - {type: Tuple, key: [Name, Lastname]}                                # LDM
  - {query: hypernode/self-contained.graphlog}                          # Hypernode
  - {type: Object, determinant: [Name, Lastname], dependent: [Parents]} # GROOVY
  - {type: Relation, key: [Child, Parent]}                              # GGL
  - {type: Person, required: [name, lastname]}                          # GOOD, GMOD, PaMaL
  - {type: Birth, required: [Father, Mother]}                           # GOAL
  - {query: gdm/both-classes.goal}                                      # GDM
