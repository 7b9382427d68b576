{{- define "flagrelay.name" -}}
{{- ternary .Release.Name (printf "%s-flagrelay" .Release.Name) (contains "flagrelay" .Release.Name) | trunc 50 | trimSuffix "-" -}}
{{- end -}}

{{- define "flagrelay.selector" -}}
app.kubernetes.io/name: flagrelay
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end -}}

{{- define "flagrelay.labels" -}}
{{ include "flagrelay.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* The kinds of pod that run, with spaces between. */}}
{{- define "flagrelay.roles" -}}
online{{ if .Values.offline.enabled }} offline{{ end }}
{{- end -}}

{{- define "flagrelay.options" -}}
{{- $options := deepCopy .Values.options -}}
{{- if and .Values.offline.enabled (not $options.cache) -}}
{{- fail "offline.enabled needs a cache: enable one under options.cache" -}}
{{- end -}}
{{- if not (or $options.environments $options.sdks) -}}
{{- $_ := set $options "environments" (dict "default" (dict "source" (dict "type" "file" "path" "files/flags.yml"))) -}}
{{- end -}}
{{- toYaml $options -}}
{{- end -}}
