FROM python:3.13-slim

COPY pyproject.toml README.md /src/
COPY core /src/core
COPY storage /src/storage
COPY worker /src/worker
COPY api /src/api
RUN pip install --no-cache-dir /src \
    && rm -r /src \
    && useradd --create-home --uid 1000 pebbleplan \
    && install -d -o pebbleplan -g pebbleplan /var/cache/numba

# The kernels are compiled for any processor of this architecture, where this user can write.
ENV NUMBA_CACHE_DIR=/var/cache/numba NUMBA_CPU_NAME=generic
USER pebbleplan
WORKDIR /home/pebbleplan
RUN pebbleplan compile

EXPOSE 8000
CMD ["pebbleplan", "serve", "--host", "0.0.0.0"]
