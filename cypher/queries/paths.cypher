// A short route from each seed to one user, in the direction that influence flows.
// :param name => "NAME"
// :param user => "USER"  // a user's id, or LAYER:ID of any of their accounts
// :param prefix => "mim_"
// :param limit => 20
MATCH (run:MimRun {multiplex: $name, prefix: $prefix, current: true})
WHERE run.graph IS NULL
WITH run, range(0, size(run.layers) - 1) AS layers
// The types that may be followed with their arrow, and against it.
WITH run,
     [i IN layers WHERE run.directions[i] <> 'reverse' | run.relationships[i]] + 'SAME_USER' AS along,
     [i IN layers WHERE run.directions[i] <> 'forward' | run.relationships[i]] + 'SAME_USER' AS against
MATCH (target:MimAccount {multiplex: $name})
WHERE target.user = $user OR target.layer + ':' + target.id = $user
MATCH (run)-[seed:MIM_SEED]->(start)
WITH seed, start, target, along, against SKIP 0
MATCH path = ANY SHORTEST (start)
      ((x)-[r]-(y) WHERE type(r) IN CASE startNode(r) WHEN x THEN along ELSE against END)*
      (target)
// Neo4j 2026.01 fails to plan this if the pattern's own r and y are used afterwards.
WITH seed, relationships(path) AS r, tail(nodes(path)) AS y
// Moving between one user's accounts does not count as a hop.
WITH seed, [i IN range(0, size(r) - 1) WHERE type(r[i]) <> 'SAME_USER' | y[i]] AS steps
WITH seed, [a IN steps | coalesce(a.user, a.id)] AS users,
     [a IN steps | toStringOrNull(a.display)] AS names,  // with --display
     [a IN steps | a.layer] AS layers
ORDER BY size(users), users, layers
WITH seed.rank AS rank, seed.user AS seed,
     seed.display AS display, collect(names)[0] AS names,  // with --display
     collect({users: users, layers: layers})[0] AS route
RETURN rank, seed,
       display,  // with --display
       size(route.users) AS hops, route.users AS users,
       names,  // with --display
       route.layers AS layers
ORDER BY hops, rank
LIMIT toInteger($limit)
