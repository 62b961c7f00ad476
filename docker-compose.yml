# A farm on one host. docs/farm.md says how to start it, and how to add other machines.
name: quaybeta

x-broker: &broker
  QUAYBETA_BROKER_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}@redis:6379/0

x-database: &database
  QUAYBETA_DATABASE_URL: postgresql://quaybeta:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}@postgres:5432/quaybeta

x-quaybeta: &quaybeta
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}
  healthcheck:
    test: [CMD-SHELL, 'test -n "$$(find "$$QUAYBETA_ALIVE_FILE" -mmin -1)"']
    interval: 15s
    start_period: 30s

services:
  postgres:
    image: postgres:16
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: quaybeta
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, quaybeta]
      interval: 5s
      start_period: 30s

  # It holds nothing that the database cannot give back, so it keeps nothing on disk.
  redis:
    image: redis:7.2
    user: redis
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}
    command: [sh, -c, 'exec redis-server --save "" --maxmemory-policy noeviction --requirepass "$$REDISCLI_AUTH"']
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

  api:
    <<: *quaybeta
    command: [quaybeta, serve, --no-coordinator, --require-token]
    environment:
      <<: *database
      QUAYBETA_HOST: 0.0.0.0
      QUAYBETA_PORT: "8000"
      QUAYBETA_WEBHOOK_URL: ${QUAYBETA_WEBHOOK_URL:-}
      QUAYBETA_WEBHOOK_STALL_SECONDS: ${QUAYBETA_WEBHOOK_STALL_SECONDS:-}
      QUAYBETA_JOB_MEMORY_MB: ${QUAYBETA_JOB_MEMORY_MB:-}
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import os, urllib.request as r; r.urlopen(f"http://127.0.0.1:{os.environ['QUAYBETA_PORT']}/healthz", timeout=5)
      interval: 15s
      start_period: 30s

  coordinator:
    <<: *quaybeta
    command: [quaybeta, coordinator]
    environment:
      <<: [*database, *broker]
      QUAYBETA_ALIVE_FILE: /data/alive
      QUAYBETA_JOB_MEMORY_MB: ${QUAYBETA_JOB_MEMORY_MB:-}

  worker:
    <<: *quaybeta
    command: [quaybeta, worker, --slots, "${WORKER_SLOTS:-2}", --models, /models/models.yaml]
    # A worker that was drained exits with 0, and should stay away.
    restart: on-failure
    # Compose stops a service before those that it depends on. So the coordinator is still there to store the last runs.
    depends_on:
      redis: {condition: service_healthy}
      coordinator: {condition: service_started}
    environment:
      <<: *broker
      QUAYBETA_ALIVE_FILE: /data/alive
    volumes:
      - ${MODELS_FOLDER:-./examples/own-model}:/models:ro
      - compiled:/data/compiled
    # A worker finishes its runs before it stops.
    stop_grace_period: 2h

volumes:
  postgres:
  compiled:
