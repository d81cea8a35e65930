# Build from the repository's root: docker build -f deploy/Dockerfile -t orepass .
FROM python:3.12-slim

ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PYTHONSAFEPATH=1 \
    PYTHONUNBUFFERED=1 \
    OREPASS_INBOX=/data/inbox \
    OREPASS_WORKSPACE=/data/workspace

COPY . /opt/orepass
RUN pip install --no-cache-dir --constraint /opt/orepass/constraints.txt "/opt/orepass[dask]" \
    && useradd --create-home --uid 1000 orepass \
    && install -d -o orepass /data /data/inbox /data/workspace /home/orepass/.prefect

USER orepass
ENV NUMBA_CACHE_DIR=/home/orepass/.cache/numba \
    PREFECT_UI_STATIC_DIRECTORY=/home/orepass/.cache/prefect-ui
# Compiles the kernels now, so that a new container does not have to.
RUN python -c "from orepass.pipeline import warm_up; warm_up()"

WORKDIR /data
CMD ["orepass", "--help"]
