# The quickest way from the harbour. Recursion keeps the least time for each
# place, so it ends although the roads form cycles.
Decl quickest(Place, Minutes) descr [fundep([Place], [Minutes]), merge([Minutes], "min")].

quickest("Harbour", 0).
quickest(To, Minutes) :- quickest(From, Before), road(From, To, Leg), Minutes = fn:plus(Before, Leg).
