# The command line. From the project's root: docker build -f docker/Dockerfile -t mim-neo4j .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY LICENSE README.md pyproject.toml ./
COPY cypher cypher
COPY mim_neo4j mim_neo4j
RUN python -m venv /opt/mim && /opt/mim/bin/pip install --no-cache-dir .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/mim /opt/mim
# Anyone may write to the home folder, so that the image also runs under --user.
RUN useradd --uid 1000 --create-home mim && chmod 1777 /home/mim && install -d -o mim /work
ENV PATH=/opt/mim/bin:$PATH HOME=/home/mim NUMBA_CACHE_DIR=/home/mim/numba
USER mim
WORKDIR /work
ENTRYPOINT ["mim-neo4j"]
CMD ["--help"]
