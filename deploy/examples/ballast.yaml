# yaml-language-server: $schema=../ballast.schema.json
# Three services on loopback. Only services, listen and backends are required.
# `ballast check FILE --json` shows every setting; docs/configuration.md explains them.

transport: auto               # io_uring, else epoll, else nio
metrics: 127.0.0.1:9750       # /metrics, /healthz and /readyz; or off
shutdown-grace: 30s           # how long open connections may go on after SIGTERM

services:
  # The least that a service needs.
  web:
    listen: 127.0.0.1:8080    # ":8080" would be every address, IPv4 and IPv6
    backends:
      - 127.0.0.1:8081
      - 127.0.0.1:8082

  # Each client stays with one backend, and so finds its cache warm.
  cache:
    listen: [127.0.0.1:6380, "[::1]:6380"]    # an IPv6 address needs quotes
    algorithm: multi-probe
    hash: source-ip
    backends:
      - 127.0.0.1:6381
      - {address: 127.0.0.1:6382, weight: 2}  # twice the share
    health:
      type: script
      send: "PING\r\n"        # line ends need double quotes
      expect: +PONG

  # Long connections: no backend gets more than 1.25 times its fair number.
  db:
    listen: 127.0.0.1:5440
    algorithm: bounded-load
    balance-factor: 1.25
    backends:
      - address: 127.0.0.1:5441
        max-connections: 100
      - address: localhost:5442               # one backend for each address, following DNS
        max-connections: 100
      - address: 127.0.0.1:5443
        priority: 1                           # used only while no other is serving
    health:
      type: http              # asks an agent beside the database
      port: 8008
      path: /health
      status: 200
      interval: 1s
      timeout: 500ms
      rise: 2                 # successes in a row that bring a backend back
      fall: 3                 # failures in a row that take it out
    on-backend-down: close    # clients reconnect at once, and find another
    retries: 2                # further backends to try when a connect fails
    timeouts:
      connect: 2s
      idle: 8h
    allow: [127.0.0.0/8]
