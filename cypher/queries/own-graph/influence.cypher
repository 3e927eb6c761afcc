// The nodes with the largest spread of their own, as `rank` wrote it.
// :param name => "NAME"
// :param prefix => "mim_"
// :param limit => 20
MATCH (ranking:MimRanking {multiplex: $name, prefix: $prefix, own_graph: true})
// This scans all nodes for the labels of the ranking. Write your label here to make it faster.
MATCH (a)
WHERE a[$prefix + 'influence'] IS NOT NULL
WITH ranking, a,
     [i IN range(0, size(ranking.labels) - 1)
      WHERE ranking.labels[i] IN labels(a) OR (ranking.labels[i] = '' AND labels(a) = [])][0] AS i
WHERE i IS NOT NULL
RETURN coalesce(toString(a[ranking.id_properties[i]]), elementId(a)) AS id,
       toStringOrNull(a[ranking.display_properties[i]]) AS display,  // with --display
       nullIf(ranking.labels[i], '') AS label, a[$prefix + 'influence'] AS influence
ORDER BY influence DESC, id, label
LIMIT toInteger($limit)
