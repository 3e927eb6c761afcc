// Nodes in several layers, themselves or through a link; most layers first, then most relationships.
// :param name => "NAME"
// :param prefix => "mim_"
// :param limit => 20
MATCH (run:MimRun {multiplex: $name, prefix: $prefix, current: true})
WHERE run.graph IS NOT NULL
WITH run, range(0, size(run.layers) - 1) AS all_layers
// This scans all nodes for the labels of the run. Write your label here to make it faster.
MATCH (a)
WITH run, all_layers, a, [i IN all_layers WHERE run.labels[i] IN labels(a)][0] AS own
WHERE own IS NOT NULL
// Follow up to two links, since one person's accounts may be joined through an owner node.
MATCH (a) (()-[link]-() WHERE type(link) = run.link_type){0,2} (account)
WITH DISTINCT run, all_layers, a, own, account
MATCH (account)-[r]-(b)
UNWIND [i IN all_layers WHERE run.relationships[i] = type(r)
        AND run.labels[i] IN labels(account) AND run.labels[i] IN labels(b)] AS i
WITH run, a, own, run.layers[i] AS layer ORDER BY layer
WITH run, a, own, collect(DISTINCT layer) AS layers, count(*) AS degree
WHERE size(layers) > 1
RETURN coalesce(toString(a[run.id_properties[own]]), elementId(a)) AS id,
       toStringOrNull(a[run.display_properties[own]]) AS display,  // with --display
       run.labels[own] AS label, layers, degree,
       a[$prefix + 'seed_rank'] AS seed_rank, a[$prefix + 'activation'] AS activation
ORDER BY size(layers) DESC, degree DESC, id, label
LIMIT toInteger($limit)
