# Dynamic configuration, beside traefik-static.yaml. Credence: [forward_auth] dialect = "traefik".
http:
  routers:
    app:
      rule: PathPrefix(`/`)
      middlewares: [credence]
      service: app

  services:
    app:
      loadBalancer:
        servers: [{ url: "http://127.0.0.1:3000" }]

  middlewares:
    credence:
      chain:
        middlewares: [credence-clean, credence-check]

    # A load balancer passes on what a visitor sends in these, and the check would believe it.
    credence-clean:
      headers:
        customRequestHeaders: { X-Forwarded-Uri: "", X-Forwarded-Method: "", X-Forwarded-Host: "" }

    credence-check:
      forwardAuth:
        address: http://127.0.0.1:8081/check
        # Without this, all visitors behind a load balancer are one client.
        trustForwardHeader: true
        authResponseHeadersRegex: ^Credence[-_]
        # For each of [label_headers]:
        # authResponseHeaders: [X-User]
        # To have bodies inspected. Traefik then buffers them, and answers 401 past the size.
        # forwardBody: true
        # maxBodySize: 1048576
