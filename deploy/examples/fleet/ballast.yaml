# yaml-language-server: $schema=../../ballast.schema.json
# The same file on every node. docs/fleet.md explains the recipe.

fleet:
  name: edge                  # the node is called by its host name
  etcd: [https://198.51.100.31:2379, https://198.51.100.32:2379, https://198.51.100.33:2379]
  ca-file: etcd/ca.pem        # relative to this file
  cert-file: etcd/client.pem
  key-file: etcd/client-key.pem

services:
  web:
    listen: ":443"            # takes in the shared address, even on a node that does not have it yet
    hash: source-ip           # a client that reconnects through another node finds its backend again
    backends: [198.51.100.21:8443, 198.51.100.22:8443]
