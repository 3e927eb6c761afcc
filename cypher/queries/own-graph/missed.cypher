// Well-connected nodes that the campaign is unlikely to reach.
// :param name => "NAME"
// :param prefix => "mim_"
// :param below => 0.1  // the probability under which a node counts as missed
// :param limit => 20
MATCH (run:MimRun {multiplex: $name, prefix: $prefix, current: true})
WHERE run.graph IS NOT NULL
// This scans all nodes for the labels of the run. Write your label here to make it faster.
MATCH (a)
WITH run, a, [i IN range(0, size(run.layers) - 1) WHERE run.labels[i] IN labels(a)] AS layers,
     coalesce(a[$prefix + 'activation'], 0.0) AS activation
WHERE size(layers) > 0 AND activation < $below
RETURN coalesce(toString(a[run.id_properties[layers[0]]]), elementId(a)) AS id,
       toStringOrNull(a[run.display_properties[layers[0]]]) AS display,  // with --display
       run.labels[layers[0]] AS label,
       COUNT {
         (a)-[r]-(b)
         WHERE any(i IN layers WHERE run.relationships[i] = type(r) AND run.labels[i] IN labels(b))
       } AS degree,
       activation
ORDER BY degree DESC, id, label
LIMIT toInteger($limit)
