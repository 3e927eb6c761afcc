// A short route from each seed to one node, along layers and links.
// :param name => "NAME"
// :param user => "USER"  // the node's id, or LAYER:ID
// :param prefix => "mim_"
// :param limit => 20
MATCH (run:MimRun {multiplex: $name, prefix: $prefix, current: true})
WHERE run.graph IS NOT NULL
WITH run, range(0, size(run.layers) - 1) AS all_layers
// This scans all nodes for the labels of the run. Write your label here to make it faster.
MATCH (target)
WITH run, all_layers, target,
     [i IN all_layers |
      coalesce(toStringOrNull(target[run.id_properties[i]]), elementId(target))] AS own_ids
// Nodes of one label may have the same id in different layers. LAYER:ID then means the node that
// has an edge in that layer, or a node that has no edge in any layer.
WHERE any(i IN all_layers WHERE run.labels[i] IN labels(target) AND CASE $user
        WHEN own_ids[i] THEN true
        WHEN run.layers[i] + ':' + own_ids[i] THEN
          EXISTS { (target)-[edge]-() WHERE type(edge) = run.relationships[i] }
          OR NOT EXISTS { (target)-[edge]-() WHERE type(edge) IN run.relationships }
        ELSE false END)
MATCH (run)-[seed:MIM_SEED]->(start)
WITH run, all_layers, seed, start, target SKIP 0
MATCH path = ANY SHORTEST (start)
      ((x)-[r]-(y) WHERE (type(r) = run.link_type
          AND any(label IN run.labels WHERE label IN labels(x) + labels(y))) OR any(i IN all_layers
        WHERE run.relationships[i] = type(r)
          AND run.labels[i] IN labels(x) AND run.labels[i] IN labels(y)
          AND run.directions[i] <> CASE startNode(r) WHEN x THEN 'reverse' ELSE 'forward' END))*
      (target)
// Neo4j 2026.01 fails to plan this if the pattern's own r and y are used afterwards.
WITH run, all_layers, seed, relationships(path) AS r, tail(nodes(path)) AS y
// A link belongs to no layer, so it does not count as a hop.
WITH run, seed, [step IN [n IN range(0, size(r) - 1) | {node: y[n], layer: [i IN all_layers
       WHERE run.relationships[i] = type(r[n]) AND run.labels[i] IN labels(y[n])][0]}]
     WHERE step.layer IS NOT NULL] AS steps
WITH seed,
     [step IN steps |
      coalesce(toString(step.node[run.id_properties[step.layer]]), elementId(step.node))] AS ids,
     [step IN steps |  // with --display
      toStringOrNull(step.node[run.display_properties[step.layer]])] AS names,  // with --display
     [step IN steps | run.layers[step.layer]] AS layers
ORDER BY size(ids), ids, layers
WITH seed.rank AS rank, seed.user AS seed,
     seed.display AS display, collect(names)[0] AS names,  // with --display
     collect({ids: ids, layers: layers})[0] AS route
RETURN rank, seed,
       display,  // with --display
       size(route.ids) AS hops, route.ids AS ids,
       names,  // with --display
       route.layers AS layers
ORDER BY hops, rank
LIMIT toInteger($limit)
