// How many of each layer's users are seeds, and how many are expected to be reached.
// :param name => "NAME"
// :param prefix => "mim_"
MATCH (a:MimAccount {multiplex: $name})
// Someone with two accounts in a layer counts once. An account added since the run has no user yet.
WITH a.layer AS layer, coalesce(a.user, elementId(a)) AS user,
     max(a[$prefix + 'seed_rank']) AS rank, max(a[$prefix + 'activation']) AS activation
WITH layer, count(*) AS users, count(rank) AS seeds, toFloat(sum(activation)) AS reached
RETURN layer, users, seeds, reached, reached / users AS share
ORDER BY layer
