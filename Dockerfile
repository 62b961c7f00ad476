FROM python:3.12-slim

COPY . /source
RUN pip install --no-cache-dir /source \
    && useradd --uid 10001 --create-home quaybeta \
    && install -d -o quaybeta /data /data/compiled

USER 10001
# The package folder is read-only to this user, so the compiled solvers are cached in its own.
ENV QUAYBETA_DATA=/data NUMBA_CACHE_DIR=/data/compiled
WORKDIR /data
CMD ["quaybeta", "--help"]
