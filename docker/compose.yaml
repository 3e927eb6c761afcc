# Neo4j with GDS, and the command line beside it. See docs/docker.md.
services:
  neo4j:
    image: neo4j:5.26.30-community
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD to 8 or more characters, without a slash}
      NEO4J_PLUGINS: '["graph-data-science"]'
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_bolt_telemetry_enabled: "false"
      NEO4J_server_memory_heap_max__size: 2g
      NEO4J_server_memory_pagecache_size: 1g
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    volumes:
      - neo4j-data:/data
    healthcheck:
      # GDS is optional, and the image starts without it if the download fails, so only log in.
      # The password is set for this command alone: Neo4j would take the variable for a setting.
      test:
        - CMD-SHELL
        - >-
          NEO4J_USERNAME=neo4j NEO4J_PASSWORD="$${NEO4J_AUTH#neo4j/}"
          cypher-shell "RETURN 1"
      interval: 10s
      timeout: 20s
      retries: 6
      start_period: 2m
    stop_grace_period: 2m

  cli:
    profiles: [cli]
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_USERNAME: neo4j
      NEO4J_PASSWORD: ${NEO4J_PASSWORD}
    volumes:
      - cli-home:/home/mim # keeps the compiled kernels between runs
    depends_on:
      neo4j:
        condition: service_healthy

volumes:
  neo4j-data:
  cli-home:
