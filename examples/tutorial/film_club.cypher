UNWIND ['Ada', 'Ben', 'Cleo', 'Dev', 'Eli', 'Fay', 'Gus', 'Hana', 'Ivo', 'Jo'] AS name
CREATE (:Member {name: name});

UNWIND [['Ben', 'Ada'], ['Cleo', 'Ada'], ['Dev', 'Ada'], ['Dev', 'Ben'], ['Fay', 'Eli'],
        ['Jo', 'Ivo']] AS pair
MATCH (a:Member {name: pair[0]}), (b:Member {name: pair[1]})
CREATE (a)-[:FOLLOWS]->(b);

UNWIND [['Noir night', ['Dev', 'Eli', 'Gus']], ['Silent films', ['Gus', 'Hana', 'Fay']]] AS row
CREATE (screening:Screening {title: row[0]})
WITH screening, row
MATCH (member:Member) WHERE member.name IN row[1]
CREATE (member)-[:ATTENDED]->(screening);
