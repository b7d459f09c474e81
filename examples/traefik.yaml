# Dynamic configuration. Credence: [forward_auth] dialect = "traefik". Not run against a real Traefik.
http:
  middlewares:
    credence:
      forwardAuth:
        address: http://127.0.0.1:8081/check
        trustForwardHeader: false
        authResponseHeaders: [Credence-Outcome, Credence-Score, Credence-Tags, Credence-Request-Id]
        # To have bodies inspected. Traefik then buffers them, and answers 401 past the size.
        # forwardBody: true
        # maxBodySize: 1048576
