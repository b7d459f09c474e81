# ext_authz over HTTP. Run: envoy -c envoy-authz-http.yaml. Credence: [forward_auth] dialect = "envoy".
static_resources:
  listeners:
    - address: { socket_address: { address: 127.0.0.1, port_value: 8080 } }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: edge
                use_remote_address: true
                # Some apps would read Credence_Outcome as Credence-Outcome.
                common_http_protocol_options: { headers_with_underscores_action: DROP_HEADER }
                upgrade_configs: [{ upgrade_type: websocket }]
                route_config:
                  virtual_hosts:
                    - {
                        name: app,
                        domains: ["*"],
                        routes: [{ match: { prefix: / }, route: { cluster: app, timeout: 0s } }],
                      }
                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      status_on_error: { code: ServiceUnavailable }
                      with_request_body: { max_request_bytes: 65536, allow_partial_message: true }
                      allowed_headers: { patterns: [{ safe_regex: { regex: ".*" } }] }
                      http_service:
                        # Each check in flight has a connection of its own, and a busy worker accepts new ones one at a time.
                        server_uri: { uri: "http://127.0.0.1:8081", cluster: credence, timeout: 10s }
                        authorization_response:
                          allowed_upstream_headers:
                            patterns:
                              - { prefix: credence- }
                              # For each of [label_headers]:
                              # - { exact: x-user }
                  - name: envoy.filters.http.router
                    typed_config: { "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router }
  clusters:
    - name: app
      load_assignment:
        cluster_name: app
        endpoints:
          [{ lb_endpoints: [{ endpoint: { address: { socket_address: { address: 127.0.0.1, port_value: 3000 } } } }] }]
    - name: credence
      load_assignment:
        cluster_name: credence
        endpoints:
          [{ lb_endpoints: [{ endpoint: { address: { socket_address: { address: 127.0.0.1, port_value: 8081 } } } }] }]
