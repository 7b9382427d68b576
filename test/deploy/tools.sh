# Sourced by .ci/run. Installs the programs that the deploy suite runs, and does
# nothing for one that is there. Works on Debian, as root.

install_deploy_package() {
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

command -v prometheus >/dev/null || install_deploy_package prometheus
command -v promtool >/dev/null || install_deploy_package promtool
command -v redis-server >/dev/null || install_deploy_package redis-server
command -v tini >/dev/null || install_deploy_package tini

# Debian has no Helm, so Go builds it, once. Optimising would only take longer.
install_helm() {
  local version=v3.22.1
  local home="${XDG_CACHE_HOME:-$HOME/.cache}/flagrelay/helm-$version"
  [[ -x $home/helm ]] || CGO_ENABLED=0 GOBIN=$home \
    go install -gcflags='all=-N -l' -ldflags='-s -w' "helm.sh/helm/v3/cmd/helm@$version"
  export PATH="$PATH:$home"
}

command -v helm >/dev/null || install_helm
