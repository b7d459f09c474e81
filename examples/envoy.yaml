# One of these goes in http_filters, before the router. Not run against a real Envoy.
# The cluster "credence" speaks HTTP/2 to [envoy]. The cluster "credence_http" points at [forward_auth].

# ext_proc sees the body and the response.
- name: envoy.filters.http.ext_proc
  typed_config:
    "@type": type.googleapis.com/envoy.extensions.filters.http.ext_proc.v3.ExternalProcessor
    grpc_service: { envoy_grpc: { cluster_name: credence } }
    request_attributes: [source.address]
    allow_mode_override: true # Credence asks for a body only where a detection reads it
    message_timeout: 2s
    processing_mode: { request_header_mode: SEND, response_header_mode: SEND }

# ext_authz over gRPC.
- name: envoy.filters.http.ext_authz
  typed_config:
    "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
    transport_api_version: V3
    grpc_service: { envoy_grpc: { cluster_name: credence }, timeout: 2s }
    status_on_error: { code: ServiceUnavailable }
    with_request_body: { max_request_bytes: 65536, allow_partial_message: true, pack_as_bytes: true }

# ext_authz over HTTP, with dialect = "envoy". Set use_remote_address on the connection manager.
- name: envoy.filters.http.ext_authz
  typed_config:
    "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
    transport_api_version: V3
    status_on_error: { code: ServiceUnavailable }
    with_request_body: { max_request_bytes: 65536, allow_partial_message: true }
    allowed_headers: { patterns: [{ safe_regex: { regex: ".*" } }] }
    http_service:
      server_uri: { uri: "http://127.0.0.1:8081", cluster: credence_http, timeout: 2s }
      authorization_response:
        allowed_upstream_headers: { patterns: [{ prefix: credence- }] }
