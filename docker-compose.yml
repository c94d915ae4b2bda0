# Set POSTGRES_PASSWORD, REDIS_PASSWORD and WEARWISE_INITIAL_KEY first, as docs/operations.md shows.
# Then: docker compose up --build --detach --scale worker=3

x-wearwise: &wearwise
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

x-settings: &settings
  WEARWISE_DATABASE_URL: postgresql://wearwise@postgres:5432/wearwise
  PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for PostgreSQL}
  WEARWISE_BROKER_URL: redis://:${REDIS_PASSWORD:?Choose a password of letters and digits for Redis}@redis:6379/0

services:
  gateway:
    <<: *wearwise
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      WEARWISE_INITIAL_KEY: ${WEARWISE_INITIAL_KEY:?Choose a first key of 24 characters or more}
    ports: ["${WEARWISE_PUBLISH:-127.0.0.1:8000}:8000"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from http.client import HTTPConnection as C; c = C('127.0.0.1:8000'); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *wearwise
    command: [worker]
    environment:
      <<: *settings
      WEARWISE_WORKERS: ${WEARWISE_WORKERS:-1}
      WEARWISE_HEALTH_FILE: /tmp/healthy
    healthcheck:
      test: [CMD-SHELL, find /tmp/healthy -mmin -1 | grep -q .]
      interval: 20s
      timeout: 5s
      start_period: 30s

  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: wearwise
      POSTGRES_DB: wearwise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for PostgreSQL}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, wearwise]
      interval: 5s
      timeout: 5s
      start_period: 30s

  # It carries only nudges, so it saves nothing and needs no volume.
  redis:
    image: redis:7
    restart: unless-stopped
    command:
      - redis-server
      - --save
      - ""
      - --requirepass
      - ${REDIS_PASSWORD:?Choose a password of letters and digits for Redis}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Choose a password of letters and digits for Redis}
    healthcheck:
      test: [CMD-SHELL, redis-cli -p 6379 ping | grep -q PONG]
      interval: 5s
      timeout: 5s

volumes:
  database: {}
