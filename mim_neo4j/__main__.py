from mim_neo4j.cli.main import main

main()
