apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "flagrelay.name" . }}-options
  labels: {{- include "flagrelay.labels" . | nindent 4 }}
data:
  options.yml: |
    {{- include "flagrelay.options" . | nindent 4 }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "flagrelay.name" . }}-files
  labels: {{- include "flagrelay.labels" . | nindent 4 }}
data: {{- toYaml .Values.files | nindent 2 }}
