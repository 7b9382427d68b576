{{- $name := include "flagrelay.name" . }}
{{- $services := dict $name (ternary "offline" "online" .Values.offline.enabled) }}
{{- if .Values.offline.enabled }}{{ $_ := set $services (printf "%s-online" $name) "online" }}{{ end }}
{{- range $service, $role := $services }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $service }}
  labels: {{- include "flagrelay.labels" $ | nindent 4 }}
  annotations: {{ toJson $.Values.service.annotations }}
spec:
  type: {{ $.Values.service.type }}
  selector: {{- include "flagrelay.selector" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $role }}
  ports:
    - { name: http, port: 8050, targetPort: http }
    - { name: grpc, port: 50051, targetPort: grpc }
{{- end }}
---
# Diagnostics need no key, so they stay inside the cluster whatever `service.type` is.
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-diagnostics
  labels: {{- include "flagrelay.labels" . | nindent 4 }}
    app.kubernetes.io/component: diagnostics
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "flagrelay.selector" . | nindent 4 }}
  ports:
    - { name: diagnostics, port: 8051, targetPort: diagnostics }
{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ $name }}
  labels: {{- include "flagrelay.labels" . | nindent 4 }}
    {{- with .Values.serviceMonitor.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {{- include "flagrelay.selector" . | nindent 6 }}
      app.kubernetes.io/component: diagnostics
  endpoints:
    - { port: diagnostics, path: /metrics, interval: {{ .Values.serviceMonitor.interval }} }
{{- end }}
