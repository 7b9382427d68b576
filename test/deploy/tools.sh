# Sourced by .ci/run. Installs the programs that the deploy suite runs, and does
# nothing for one that is there. Works on Debian, as root.

source "$(dirname "${BASH_SOURCE[0]}")/../../.ci/debian"

install_programs prometheus=prometheus redis-server=redis-server tini=tini
# Debian 12 has it in the package prometheus.
install_programs promtool=promtool

# Debian has no Helm, so Go builds it, once. Optimising would only take longer.
install_helm() {
  local version=v3.22.1
  local home="${XDG_CACHE_HOME:-$HOME/.cache}/flagrelay/helm-$version"
  [[ -x $home/helm ]] || CGO_ENABLED=0 GOBIN=$home \
    go install -gcflags='all=-N -l' -ldflags='-s -w' "helm.sh/helm/v3/cmd/helm@$version"
  export PATH="$PATH:$home"
}

command -v helm >/dev/null || install_helm
