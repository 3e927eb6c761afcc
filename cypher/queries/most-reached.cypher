// The users most likely to be reached, the seeds aside.
// :param name => "NAME"
// :param prefix => "mim_"
// :param limit => 20
MATCH (a:MimAccount {multiplex: $name})
WHERE a[$prefix + 'activation'] IS NOT NULL AND a[$prefix + 'seed_rank'] IS NULL
WITH a ORDER BY a.layer
// All of a user's accounts carry the same probability.
RETURN a.user AS user,
       min(toStringOrNull(a.display)) AS display,  // with --display
       max(a[$prefix + 'activation']) AS activation, collect(DISTINCT a.layer) AS layers
ORDER BY activation DESC, user
LIMIT toInteger($limit)
