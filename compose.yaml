# Put POSTGRES_PASSWORD in a file named .env beside this one; see docs/server/deployment.md.
name: drrp

x-drrp: &drrp
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  env_file: .env # every setting given there; those below win
  environment:
    DATABASE_URL: postgres://drrp@database/drrp
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    DRRP_HOME: /var/lib/drrp
  volumes:
    - home:/var/lib/drrp # the generated secret key, uploads and studies' files
    - ./licences:/licences:ro # for GRB_LICENSE_FILE=/licences/gurobi.lic; not a node-locked one
  depends_on:
    migrate:
      condition: service_completed_successfully

services:
  database:
    image: postgres:16
    restart: unless-stopped
    shm_size: 1gb # a limit, not a reservation; parallel queries and vacuums outgrow the usual 64 MB
    environment:
      POSTGRES_USER: drrp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, drrp]
      interval: 5s
      retries: 20

  migrate:
    <<: *drrp
    command: [migrate, --no-input]
    restart: "no"
    depends_on:
      database:
        condition: service_healthy
    healthcheck:
      disable: true

  web:
    <<: *drrp
    command: [web, --host, 0.0.0.0, --port, "8000"]
    ports:
      - "127.0.0.1:8000:8000" # for a reverse proxy on this machine, which adds TLS

  worker:
    <<: *drrp
    command: [worker]
    cpu_shares: 256 # niceness has no effect between containers
    healthcheck:
      test: [CMD, drrp, health, --here, worker]
      interval: 60s
      timeout: 30s

  scheduler:
    <<: *drrp
    command: [scheduler]
    healthcheck:
      test: [CMD, drrp, health, --here, scheduler]
      interval: 60s
      timeout: 30s

  # Only with `--profile roads`; see docs/getting-started/roads.md.
  osrm:
    profiles: [roads]
    build:
      dockerfile_inline: |
        FROM python:3.12-slim
        RUN pip install --no-cache-dir --target /opt --no-deps osrm-bindings==26.10.0
        ENV PATH=/opt/osrm/bin:$$PATH
    init: true
    restart: unless-stopped
    working_dir: /map
    volumes:
      - ./map:/map # holds city.osm.pbf
    command:
      - bash
      - -ec
      - |
        # A prepared map belongs to one file, and to the version of OSRM that made it.
        source_of_map() { osrm-routed --version && cksum city.osm.pbf; }
        if [ ! -f city.osm.pbf ]; then
          echo "There is no map/city.osm.pbf to prepare. See docs/getting-started/roads.md." >&2
        elif [ ! -f city.osrm.hsgr ] || ! source_of_map | cmp -s - city.osrm.source; then
          rm -f city.osrm.*
          osrm-extract --profile /opt/osrm/share/profiles/car.lua city.osm.pbf
          osrm-contract city.osrm
          source_of_map > city.osrm.source
        fi
        exec osrm-routed city.osrm

volumes:
  database:
  home:
