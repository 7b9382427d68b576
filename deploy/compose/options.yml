# Every node has these options. FLAGRELAY_OFFLINE_ENABLED makes one offline.
log: { level: info }

cache:
  redis:
    enabled: true
    addresses: ['${REDIS_ADDRESS:-redis:6379}']

environments:
  # The online node reads the file, and the others get it through Redis.
  production:
    source: { type: file, path: flags/flags.yml }
    keys: { server: [demo-server-key], client: [demo-client-key] }
  # These flags live in Redis, and any node's console edits them.
  staging:
    source: { type: store }
    keys: { server: [demo-staging-key] }

admin:
  keys: [demo-admin-key]
