// Two runs side by side: each seed's rank in both, and both spreads.
// :param name => "NAME"
// :param first => null  // a run's id; null is the newest before the second
// :param second => null  // a run's id; null is the newest
MATCH (second:MimRun {multiplex: $name})
WHERE $second IS NULL OR second.id = $second
WITH second ORDER BY second.created DESC LIMIT 1
MATCH (first:MimRun {multiplex: $name})
WHERE first.id = $first OR ($first IS NULL AND first.created < second.created)
WITH first, second ORDER BY first.created DESC LIMIT 1
UNWIND [first, second] AS run
MATCH (run)-[seed:MIM_SEED]->()
RETURN seed.user AS user,
       max(seed.display) AS display,  // with --display
       min(CASE WHEN run = first THEN seed.rank END) AS first_rank,
       min(CASE WHEN run = second THEN seed.rank END) AS second_rank,
       first.spread AS first_spread,
       second.spread AS second_spread
// Nulls sort last, so the first run's seeds lead.
ORDER BY first_rank, second_rank
