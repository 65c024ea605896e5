# The bridge, with its site in ./site. `--profile monitoring` adds Prometheus and Grafana. See docs/deployment.md.
name: opmeter

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates, so the log cannot fill the disk

services:
  opmeter:
    <<: *confined
    build: ../..
    image: localhost/opmeter
    # A fixed name stops Compose from running two: NESO allows one connection per client id.
    container_name: opmeter
    read_only: true
    environment:
      OPMETER__HTTP__LISTEN: 0.0.0.0:9404
      # NESO is the uplink's name in opmeter.toml. For IEC 104, remove this and the secret.
      OPMETER__UPLINK__NESO__PASSWORD_FILE: /run/secrets/mqtt-password
    secrets: [mqtt-password]
    volumes:
      - ./site:/etc/opmeter:ro
      - state:/var/lib/opmeter
      # The host's ports under their own names, so that an adapter may be missing at the start, or plugged in again.
      - /dev:${SERIAL_DEVICE:+/host}/dev
    # Of the host's devices it may open only these kinds: ttyS, ttyACM, ttyUSB and ttyAMA.
    device_cgroup_rules: ["c 4:* rw", "c 166:* rw", "c 188:* rw", "c 204:* rw"]
    # If SERIAL_DEVICE is set, that one port appears as /dev/ttyUSB0 instead, and must be there at the start.
    devices: ["${SERIAL_DEVICE:-/dev/null}${SERIAL_DEVICE:+:/dev/ttyUSB0}"]
    group_add: ["${SERIAL_GROUP_ID:-20}"]
    ports: ["127.0.0.1:9404:9404"]

  prometheus:
    <<: *confined
    profiles: [monitoring]
    image: docker.io/prom/prometheus:v3.5.0
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *confined
    profiles: [monitoring]
    image: docker.io/grafana/grafana:12.1.0
    environment:
      # Anyone on this host may look and nobody may log in, so there is no default password to forget.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/opmeter.json
    volumes:
      - ./grafana-datasource.yml:/etc/grafana/provisioning/datasources/opmeter.yml:ro
      - ./grafana-dashboards.yml:/etc/grafana/provisioning/dashboards/opmeter.yml:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboards/opmeter.json:ro
    ports: ["127.0.0.1:3000:3000"]

secrets:
  mqtt-password:
    file: ./site/mqtt-password

volumes:
  state:
  prometheus:
