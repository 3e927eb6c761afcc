// Users in several layers, who carry influence across; most layers first, then most relationships.
// :param name => "NAME"
// :param prefix => "mim_"
// :param limit => 20
MATCH (:MimMultiplex {name: $name})-[:MIM_LAYER]->(layer)
WITH collect(coalesce(layer.relationship, layer.name)) AS types
MATCH (a:MimAccount {multiplex: $name})
WHERE EXISTS { (a)-[:SAME_USER]-() } AND a.layer <> '(no layer)'
WITH a, COUNT { (a)-[r]-(:MimAccount) WHERE type(r) IN types } AS degree
ORDER BY a.layer
// Import and write-back set `user`, so a link that you add shows here after the next run.
WITH a.user AS user, collect(DISTINCT a.layer) AS layers, sum(degree) AS degree,
     min(toStringOrNull(a.display)) AS display,  // with --display
     max(a[$prefix + 'seed_rank']) AS seed_rank, max(a[$prefix + 'activation']) AS activation
WHERE user IS NOT NULL AND size(layers) > 1
RETURN user,
       display,  // with --display
       layers, degree, seed_rank, activation
ORDER BY size(layers) DESC, degree DESC, user
LIMIT toInteger($limit)
