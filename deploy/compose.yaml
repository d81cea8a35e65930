# A Prefect server on PostgreSQL, and one worker. See docs/operating.md for the variables; none has a default.
name: orepass

x-orepass: &orepass
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped

x-client: &client
  PREFECT_API_URL: http://server:4200/api
  PREFECT_API_AUTH_STRING: ${PREFECT_AUTH:?set PREFECT_AUTH to user:password}

services:
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  server:
    <<: *orepass
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: database
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH:?set PREFECT_AUTH to user:password}
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200,http://localhost:4200
      # Kept in memory, the leases of concurrency limits are lost in a restart, and their slots never freed.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
    volumes:
      - server-home:/home/orepass/.prefect
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      database:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 40

  # Registers the pool and the deployments, then exits.
  register:
    <<: *orepass
    restart: "no"
    command:
      - sh
      - -c
      - >-
        prefect work-pool create orepass --type process --overwrite &&
        prefect deploy --all --no-prompt --prefect-file /opt/orepass/deploy/prefect.yaml
    environment: *client
    depends_on:
      server:
        condition: service_healthy

  worker:
    <<: *orepass
    command: [prefect, worker, start, --pool, orepass]
    environment: *client
    # With its name and home, a new container knows which runs died with the last one.
    hostname: worker
    volumes:
      - worker-home:/home/orepass/.prefect
      - ${OREPASS_DATA:?set OREPASS_DATA to a folder that holds inbox/ and workspace/}:/data
      # With a Gurobi licence:
      # - /path/to/gurobi.lic:/opt/gurobi/gurobi.lic:ro
    depends_on:
      register:
        condition: service_completed_successfully

volumes:
  database:
  server-home:
  worker-home:
