// Of the nodes that each layer touches, how many are seeds and how many are expected to be reached.
// :param name => "NAME"
// :param prefix => "mim_"
MATCH (run:MimRun {multiplex: $name, prefix: $prefix, current: true})
WHERE run.graph IS NOT NULL
// This scans all nodes for the labels of the run. Write your label here to make it faster.
MATCH (a)
UNWIND [i IN range(0, size(run.layers) - 1) WHERE run.labels[i] IN labels(a)] AS i
WITH a, run.layers[i] AS layer, run.labels[i] AS label, run.relationships[i] AS type
WHERE EXISTS { (a)-[r]-(b) WHERE type(r) = type AND label IN labels(b) }
WITH layer, count(a) AS nodes, count(a[$prefix + 'seed_rank']) AS seeds,
     toFloat(sum(a[$prefix + 'activation'])) AS reached
RETURN layer, nodes, seeds, reached, reached / nodes AS share
ORDER BY layer
