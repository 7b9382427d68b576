# An example: online pods poll a source, and offline pods serve from Redis.
# The Secret "flagrelay" must have SERVER_KEY and REDIS_PASSWORD.
secretRefs: [flagrelay]

options:
  cache:
    redis:
      enabled: true
      addresses: ['redis:6379']
      password: '${REDIS_PASSWORD}'
  environments:
    production:
      source: { type: http, url: 'https://flags.example.com/production.json' }
      keys: { server: ['${SERVER_KEY}'] }

offline:
  enabled: true
  autoscaling: { enabled: true }

serviceMonitor:
  enabled: true
