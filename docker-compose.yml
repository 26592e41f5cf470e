# Set PEBBLEPLAN_TOKEN, POSTGRES_PASSWORD and REDIS_PASSWORD first: docs/guides/operations.md shows how.
name: pebbleplan

x-connections: &connections
  PEBBLEPLAN_DATABASE_URL: postgresql://pebbleplan:${POSTGRES_PASSWORD:?set it to random letters and digits}@postgres:5432/pebbleplan
  PEBBLEPLAN_BROKER_URL: redis://:${REDIS_PASSWORD:?set it to random letters and digits}@redis:6379/0

x-pebbleplan: &pebbleplan
  build: .
  init: true
  restart: unless-stopped
  environment: *connections
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:18
    # Parallel queries and VACUUM share memory in /dev/shm, of which Docker gives only 64 MB.
    shm_size: 1gb
    restart: unless-stopped
    environment:
      POSTGRES_USER: pebbleplan
      POSTGRES_DB: pebbleplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to random letters and digits}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, since the server that sets up a new database listens on its socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "pebbleplan"]
      interval: 5s
      retries: 12

  redis:
    image: redis:8
    restart: unless-stopped
    command: ["redis-server", "--requirepass", "${REDIS_PASSWORD:?set it to random letters and digits}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it to random letters and digits}
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 12

  # Any command brings the tables up to date. This one does so once, before the others start.
  migrate:
    <<: *pebbleplan
    command: ["pebbleplan", "status"]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *pebbleplan
    command: ["pebbleplan", "serve", "--host", "0.0.0.0", "--port", "8000", "--workers", "0"]
    environment:
      <<: *connections
      PEBBLEPLAN_TOKEN: ${PEBBLEPLAN_TOKEN:?set it to a long random secret}
    ports:
      - "8000:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      start_period: 60s

  # docker compose up --scale worker=N
  worker:
    <<: *pebbleplan
    command: ["pebbleplan", "worker", "--concurrency", "2"]
    healthcheck:
      test: ["CMD", "pebbleplan", "worker", "--check"]
      interval: 30s
      start_period: 60s

volumes:
  postgres:
  redis:
