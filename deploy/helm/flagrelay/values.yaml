# Build deploy/Dockerfile and push it to your own registry.
image:
  repository: flagrelay
  tag: '' # the chart's appVersion
  pullPolicy: IfNotPresent
  pullSecrets: []

# The relay's options file. Write secrets as ${NAME}, and supply them through
# `secretRefs` or `env`. A change here restarts the pods.
options:
  # Without any, the relay serves `files."flags.yml"` as the environment "default".
  environments: {}
  # Lets endpoints and load balancers drop a pod before it stops listening.
  shutdown: { delay: 5, timeout: 10 }

# Mounted at files/ beside the options. A change here is served with no restart.
files:
  flags.yml: |
    flagrelay: 1
    flags:
      welcome: true

# Names of existing Secrets. Each of their keys becomes a variable.
secretRefs: []
# More variables, such as {name: SERVER_KEY, valueFrom: {secretKeyRef: {…}}}.
env: []

# Online pods poll the sources.
online:
  replicas: 2
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 10
    targetCPUUtilizationPercentage: 60

# Offline pods follow the cache, which `options.cache` must enable. They then take
# all traffic of the main service; send webhooks to the service NAME-online.
offline:
  enabled: false
  replicas: 2
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 20
    targetCPUUtilizationPercentage: 60

# A relay evaluates on one core, so add pods rather than cores.
resources:
  requests: { cpu: 500m, memory: 192Mi }
  limits: { memory: 1Gi }

# The volume behind data_dir; each pod needs its own. Unset, it is an emptyDir, which
# outlives a crash but not the pod: events not exported by then are lost.
dataVolume: {}
# Such as a Secret with TLS certificates.
extraVolumes: []
extraVolumeMounts: []

service:
  type: ClusterIP
  annotations: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# Needs the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

serviceAccountName: ''
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
