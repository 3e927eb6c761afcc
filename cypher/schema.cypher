// The indexes of stored multiplexes. `import` creates them; no other command creates any.

// Finds one multiplex's accounts, however many others are stored.
CREATE INDEX mim_account_multiplex IF NOT EXISTS FOR (a:MimAccount) ON (a.multiplex);

// Finds an account by its id, for your own queries and edits.
CREATE INDEX mim_account_id IF NOT EXISTS FOR (a:MimAccount) ON (a.id);
