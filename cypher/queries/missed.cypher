// Well-connected users whom the campaign is unlikely to reach.
// :param name => "NAME"
// :param prefix => "mim_"
// :param below => 0.1  // the probability under which a user counts as missed
// :param limit => 20
MATCH (:MimMultiplex {name: $name})-[:MIM_LAYER]->(layer)
WITH collect(coalesce(layer.relationship, layer.name)) AS types
MATCH (a:MimAccount {multiplex: $name})
// A node that was never reached has no probability.
WITH types, a, coalesce(a[$prefix + 'activation'], 0.0) AS activation
WHERE activation < $below
WITH a, activation, COUNT { (a)-[r]-(:MimAccount) WHERE type(r) IN types } AS degree
RETURN coalesce(a.user, a.id) AS user,
       min(toStringOrNull(a.display)) AS display,  // with --display
       sum(degree) AS degree, activation
ORDER BY degree DESC, user
LIMIT toInteger($limit)
