// The nodes most likely to be reached, the seeds aside.
// :param name => "NAME"
// :param prefix => "mim_"
// :param limit => 20
MATCH (run:MimRun {multiplex: $name, prefix: $prefix, current: true})
WHERE run.graph IS NOT NULL
// This scans all nodes for the labels of the run. Write your label here to make it faster.
MATCH (a)
WHERE a[$prefix + 'activation'] IS NOT NULL AND a[$prefix + 'seed_rank'] IS NULL
WITH run, a, [i IN range(0, size(run.labels) - 1)
              WHERE run.labels[i] IN labels(a) OR (run.labels[i] = '' AND labels(a) = [])][0] AS i
WHERE i IS NOT NULL
RETURN coalesce(toString(a[run.id_properties[i]]), elementId(a)) AS id,
       toStringOrNull(a[run.display_properties[i]]) AS display,  // with --display
       nullIf(run.labels[i], '') AS label, a[$prefix + 'activation'] AS activation
ORDER BY activation DESC, id, label
LIMIT toInteger($limit)
