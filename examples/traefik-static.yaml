# Run: traefik --configFile traefik-static.yaml
global:
  checkNewVersion: false
  sendAnonymousUsage: false

entryPoints:
  web:
    address: 127.0.0.1:8080
    forwardedHeaders:
      # Your load balancer, if there is one. Add it to Credence's client_ip.trusted_proxies too.
      trustedIPs: []

providers:
  file:
    filename: traefik.yaml
