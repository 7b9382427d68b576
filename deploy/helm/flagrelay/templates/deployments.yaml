{{- $name := include "flagrelay.name" . }}
{{- $options := .Values.options }}
{{- range $role := include "flagrelay.roles" . | splitList " " }}
{{- $pods := get $.Values $role }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}-{{ $role }}
  labels: {{- include "flagrelay.labels" $ | nindent 4 }}
spec:
  {{- if not $pods.autoscaling.enabled }}
  replicas: {{ $pods.replicas }}
  {{- end }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: {{- include "flagrelay.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $role }}
  template:
    metadata:
      labels: {{- include "flagrelay.labels" $ | nindent 8 }}
        app.kubernetes.io/component: {{ $role }}
      annotations:
        checksum/options: {{ include "flagrelay.options" $ | sha256sum }}
        {{- with $.Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      {{- with $.Values.serviceAccountName }}
      serviceAccountName: {{ . }}
      {{- end }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The delay, the requests' time, the last events' time, and some to spare.
      terminationGracePeriodSeconds: {{ addf (dig "shutdown" "delay" 0 $options) (dig "shutdown" "timeout" 10 $options) (dig "events" "shutdown_timeout" 5 $options) 10 | ceil }}
      imagePullSecrets: {{ toJson $.Values.image.pullSecrets }}
      nodeSelector: {{ toJson $.Values.nodeSelector }}
      tolerations: {{ toJson $.Values.tolerations }}
      affinity: {{ toJson $.Values.affinity }}
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: flagrelay
          image: {{ printf "%s:%s" $.Values.image.repository (toString ($.Values.image.tag | default $.Chart.AppVersion)) | quote }}
          imagePullPolicy: {{ $.Values.image.pullPolicy }}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          env:
            - { name: FLAGRELAY_OFFLINE_ENABLED, value: {{ eq $role "offline" | quote }} }
            {{- with $.Values.env }}{{ toYaml . | nindent 12 }}{{ end }}
          {{- with $.Values.secretRefs }}
          envFrom:
            {{- range . }}
            - secretRef: { name: {{ quote . }} }
            {{- end }}
          {{- end }}
          ports:
            - { name: http, containerPort: {{ dig "http" "port" 8050 $options }} }
            - { name: diagnostics, containerPort: {{ dig "diag" "port" 8051 $options }} }
            - { name: grpc, containerPort: {{ dig "grpc" "port" 50051 $options }} }
          startupProbe:
            httpGet: { path: /healthz, port: diagnostics }
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: { path: /healthz, port: diagnostics }
            timeoutSeconds: 10
          readinessProbe:
            # One environment that cannot load must not keep every new pod out of service.
            httpGet: { path: '/readyz?require=any', port: diagnostics }
            periodSeconds: 2
            timeoutSeconds: 5
          resources: {{ toJson $.Values.resources }}
          volumeMounts:
            - { name: options, mountPath: /etc/flagrelay/options.yml, subPath: options.yml, readOnly: true }
            - { name: files, mountPath: /etc/flagrelay/files, readOnly: true }
            - { name: data, mountPath: /var/lib/flagrelay }
            - { name: tmp, mountPath: /tmp }
            {{- with $.Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        - { name: options, configMap: { name: {{ $name }}-options } }
        - { name: files, configMap: { name: {{ $name }}-files } }
        - { name: tmp, emptyDir: {} }
        - name: data
          {{- $.Values.dataVolume | default (dict "emptyDir" dict) | toYaml | nindent 10 }}
        {{- with $.Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
{{- if $pods.autoscaling.enabled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: {{ $name }}-{{ $role }}
  labels: {{- include "flagrelay.labels" $ | nindent 4 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ $name }}-{{ $role }} }
  minReplicas: {{ $pods.autoscaling.minReplicas }}
  maxReplicas: {{ $pods.autoscaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ $pods.autoscaling.targetCPUUtilizationPercentage }} }
{{- end }}
{{- if $.Values.podDisruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ $name }}-{{ $role }}
  labels: {{- include "flagrelay.labels" $ | nindent 4 }}
spec:
  maxUnavailable: {{ $.Values.podDisruptionBudget.maxUnavailable }}
  selector:
    matchLabels: {{- include "flagrelay.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $role }}
{{- end }}
{{- end }}
