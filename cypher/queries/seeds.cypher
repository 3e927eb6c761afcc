// A run's seeds, best first, with what each added to the spread.
// :param name => "NAME"
// :param run => null  // a run's id; null is the newest
MATCH (run:MimRun {multiplex: $name})
WHERE $run IS NULL OR run.id = $run
WITH run ORDER BY run.created DESC LIMIT 1
// A seed is linked once for each of its accounts.
MATCH (run)-[seed:MIM_SEED]->(account)
RETURN seed.rank AS rank, seed.user AS user,
       seed.display AS display,  // with --display
       seed.gain AS gain, count(account) AS accounts
ORDER BY rank
