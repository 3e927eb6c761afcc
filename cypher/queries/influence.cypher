// The users with the largest spread of their own, as `rank` wrote it.
// :param name => "NAME"
// :param prefix => "mim_"
// :param limit => 20
MATCH (:MimRanking {multiplex: $name, prefix: $prefix, own_graph: false})
MATCH (a:MimAccount {multiplex: $name})
WHERE a[$prefix + 'influence'] IS NOT NULL
WITH a ORDER BY a.layer
// All of a user's accounts carry the same spread.
RETURN a.user AS user,
       min(toStringOrNull(a.display)) AS display,  // with --display
       max(a[$prefix + 'influence']) AS influence, collect(DISTINCT a.layer) AS layers
ORDER BY influence DESC, user
LIMIT toInteger($limit)
