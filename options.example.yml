# Every option of Flagrelay. docs/options.md explains each.
#
#   flagrelay validate -c options.example.yml
#   flagrelay -c options.example.yml
#
# As it stands, this serves examples/flags.yml on loopback. Apart from `host` and
# that source, the values in force are the defaults. Lines that start with `#>`
# are examples: remove the mark and its space to use one.
#
# Paths are relative to this file, intervals are seconds or durations such as 5m,
# and `${NAME}` is an environment variable.

host: 127.0.0.1 # unset: all interfaces
#> data_dir: /var/lib/flagrelay # snapshots, the event spool and edit history
#> default_user_attributes: { region: eu }

environments:
  default:
    source:
      type: file
      path: examples/flags.yml # a file or a folder
      polling: false
      quiet_period: 1 # seconds without a write before an edit in place is served
      #> format: flagrelay # unset: the document's shape decides
    #> poll_interval: 5 # unset: 5 for a file or the store, otherwise 30
    #> keys: # unset: anyone may read flags and rules
    #>   server: ['${SERVER_KEY}']
    #>   client: [web-key]
    #> rate_limit: { per_second: 1000, burst: 2000 }
    public_rules: false
    #> default_user_attributes: { tier: free }
    #> webhook_signing_key: ${HOOK_SECRET}
    webhook_signature_valid_for: 300
    offline:
      enabled: false
      #> cache_poll_interval: 2
      #> log: { level: info }
    #> log: { level: info }
    #> notifiers:
    #>   - type: webhook
    #>     url: https://example.com/flag-changes
    #>     secret: ${NOTIFIER_SECRET}
    #>     meta: { site: eu }
    #>     headers: { X-Team: platform }
    #>     attempts: 10
    #>   - { type: slack, url: '${SLACK_WEBHOOK_URL}', attempts: 10 }

  #> from-http:
  #>   source:
  #>     type: http
  #>     url: https://flags.example.com/flags.json
  #>     headers: { Authorization: 'Bearer ${FLAGS_TOKEN}' }
  #>     format: flagd
  #> from-git:
  #>   source:
  #>     type: git
  #>     url: https://git.example.com/team/flags.git
  #>     ref: main
  #>     path: flags.yml
  #>     format: flagrelay
  #> from-configcat:
  #>   source:
  #>     type: configcat
  #>     key: ${SDK_KEY}
  #>     base_url: https://configcat.example.com
  #>     data_governance: global
  #>     format: configcat
  #> from-launchdarkly:
  #>   source:
  #>     type: launchdarkly
  #>     key: ${LAUNCHDARKLY_KEY}
  #>     base_url: https://sdk.launchdarkly.com
  #>     format: launchdarkly
  #> from-flagsmith:
  #>   source:
  #>     type: flagsmith
  #>     key: ${FLAGSMITH_KEY}
  #>     base_url: https://edge.api.flagsmith.com/api/v1
  #>     format: flagsmith
  #> from-goff:
  #>   source:
  #>     type: goff
  #>     url: https://goff.example.com
  #>     key: ${GOFF_KEY}
  #>     format: goff
  #> from-relay:
  #>   source:
  #>     type: relay
  #>     url: https://relay.example.com/env/production
  #>     key: ${UPSTREAM_KEY}
  #>     format: flagrelay
  #> managed: # needs a cache, and admin.keys to edit it
  #>   source: { type: store, format: flagrelay }

log:
  level: warn
  format: auto

http:
  enabled: true
  port: 8050
  #> public_url: https://example.com/flags
  #> log: { level: debug } # logs each request
  ofrep: # also /v1/…, the key set and GO Feature Flag's routes
    enabled: true
    #> headers: { X-Served-By: flagrelay }
    #> auth_headers: { X-Gateway: '${GATEWAY_SECRET}' }
    cors:
      enabled: true
      #> allowed_origins: ['https://app.example.com']
      #> allowed_origins_regex:
      #>   patterns: ['^https://[a-z]+\.example\.com$']
      #>   if_no_match: https://app.example.com
  api: # ConfigCat Proxy's /api
    enabled: true
    #> headers: { X-Served-By: flagrelay }
    #> auth_headers: { X-Gateway: '${GATEWAY_SECRET}' }
    cors:
      enabled: true
      #> allowed_origins: ['https://app.example.com']
      #> allowed_origins_regex:
      #>   patterns: ['^https://[a-z]+\.example\.com$']
      #>   if_no_match: https://app.example.com
  sse: # ConfigCat Proxy's /sse
    enabled: true
    heart_beat_interval: 15 # for every SSE stream
    #> headers: { X-Served-By: flagrelay }
    #> log: { level: info }
    cors:
      enabled: true
      #> allowed_origins: ['https://app.example.com']
      #> allowed_origins_regex:
      #>   patterns: ['^https://[a-z]+\.example\.com$']
      #>   if_no_match: https://app.example.com
  cdn_proxy: # the documents that vendors' SDKs poll
    enabled: true
    #> headers: { X-Served-By: flagrelay }
    cors:
      enabled: true
      #> allowed_origins: ['https://app.example.com']
      #> allowed_origins_regex:
      #>   patterns: ['^https://[a-z]+\.example\.com$']
      #>   if_no_match: https://app.example.com
  webhook: # /hook
    enabled: true
    #> auth: { user: hooks, password: '${HOOK_PASSWORD}' }
    #> auth_headers: { X-Hook-Token: '${HOOK_TOKEN}' }
  status:
    enabled: false # /status on the main port too

grpc:
  enabled: true
  port: 50051
  health_check_enabled: true
  server_reflection_enabled: false
  #> log: { level: debug }
  keep_alive:
    time: 7200
    timeout: 20
    #> max_connection_idle: 900
    #> max_connection_age: 1800
    #> max_connection_age_grace: 30

diag:
  enabled: true
  port: 8051
  status: { enabled: true }
  metrics:
    enabled: true
    prometheus: { enabled: true }
    #> otlp: { enabled: false } # ConfigCat Proxy's; has no effect
  #> traces: { enabled: false } # ConfigCat Proxy's; has no effect

tls:
  enabled: false
  min_version: 1.2
  #> server_name: relay.example.com
  #> certificates: [{ cert: cert.pem, key: key.pem }]

#> http_proxy: { url: 'http://proxy.example.com:3128' }
#> admin: { keys: ['${ADMIN_KEY}'] } # opens the management API and the console
#> signing: { private_key_file: signing.pem }

cache: # the first store that is enabled is used
  timeout: 3
  #> prefix: 'staging:'
  redis:
    enabled: false
    addresses: ['localhost:6379']
    cluster: false
    db: 0
    #> user: flagrelay
    #> password: ${REDIS_PASSWORD}
    #> sentinel: { master_name: main, user: watcher, password: '${SENTINEL_PASSWORD}' }
    tls:
      enabled: false
      min_version: 1.2
      #> server_name: redis.example.com
      #> ca_file: ca.pem
      #> certificates: [{ cert: cert.pem, key: key.pem }]
  mongodb:
    enabled: false
    #> url: mongodb://mongo.example.com:27017
    database: configcat_proxy
    collection: cache
    tls:
      enabled: false
      min_version: 1.2
      #> server_name: mongo.example.com
      #> ca_file: ca.pem
      #> certificates: [{ cert: cert.pem, key: key.pem }]
  dynamodb:
    enabled: false
    #> url: https://dynamodb.example.com
    table: configcat_proxy_cache

offline:
  enabled: false # true: every environment follows the cache
  cache_poll_interval: 5
  #> log: { level: info }

events:
  #> exporters:
  #>   - type: file
  #>     name: archive
  #>     path: events/
  #>     rotate_bytes: 67108864
  #>     rotate_interval: 3600
  #>     max_files: 168
  #>     flush_interval: 1
  #>     batch_size: 20000
  #>   - type: webhook
  #>     name: warehouse
  #>     url: https://example.com/events
  #>     secret: ${EVENTS_SECRET}
  #>     meta: { site: eu }
  #>     headers: { X-Team: platform }
  #>     flush_interval: 5
  #>     batch_size: 1000
  #>   - type: redis
  #>     name: stream
  #>     stream: flag-events
  #>     max_length: 1000000
  #>     flush_interval: 1
  #>     batch_size: 1000
  #>     connection: # unset: cache.redis
  #>       addresses: ['sentinel.example.com:26379']
  #>       cluster: false
  #>       sentinel: { master_name: events, user: watcher, password: '${SENTINEL_PASSWORD}' }
  #>       db: 0
  #>       user: flagrelay
  #>       password: ${REDIS_PASSWORD}
  #>       tls:
  #>         enabled: true
  #>         min_version: 1.2
  #>         server_name: events.example.com
  #>         ca_file: ca.pem
  #>         certificates: [{ cert: cert.pem, key: key.pem }]
  #>   - { type: log, name: console, flush_interval: 1, batch_size: 1000 }
  #> private_attributes: [email, org.tax_id]
  body_bytes: 67108864
  client_body_bytes: 4194304
  spool_bytes: 1073741824
  memory_bytes: 134217728
  retry_window: 1000000
  shutdown_timeout: 5

limits:
  body_bytes: 1048576
  body_timeout: 10
  nesting: 64
  document_bytes: 67108864
  yaml_alias_bytes: 16777216
  upstream_timeout: 30
  streams: 50000
  connections: 60000
  buffered_bytes: 134217728
  queue_delay: 0.5

shutdown:
  delay: 0
  timeout: 10

# ConfigCat Proxy's way to name environments; see docs/migration.md.
#> sdks:
#>   my-sdk:
#>     key: ${SDK_KEY}
#>     base_url: https://configcat.example.com
#>     data_governance: global
#>     poll_interval: 30
#>     default_user_attributes: { tier: free }
#>     webhook_signing_key: ${HOOK_SECRET}
#>     webhook_signature_valid_for: 300
#>     log: { level: info }
#>     offline:
#>       enabled: false
#>       use_cache: false
#>       cache_poll_interval: 5
#>       log: { level: info }
#>       local: { file_path: config_v6.json, polling: false, poll_interval: 5 }
#>     notifiers:
#>       - type: webhook
#>         url: https://example.com/flag-changes
#>         secret: ${NOTIFIER_SECRET}
#>         meta: { site: eu }
#>         headers: { X-Team: platform }
#>         attempts: 10
#>       - { type: slack, url: '${SLACK_WEBHOOK_URL}', attempts: 10 }
#> profile: {} # ConfigCat Proxy's; has no effect
