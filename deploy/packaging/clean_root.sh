#!/bin/bash
# A minimal Debian 12 system in a folder, for checks that must not lean on what this machine has
# installed, nor change it. Needs root.
set -euo pipefail

usage() {
  echo "usage: $0 create ROOT | run ROOT COMMAND..." >&2
  exit 2
}

# The root uses the same Debian mirrors as this machine. One that is complete is left alone.
create() {
  local sources mirror
  [[ ! -f $root/etc/dpkg/dpkg.cfg.d/unsafe-io ]] || return 0
  "$(dirname "$0")/../install_packages.sh" debootstrap
  # shellcheck disable=SC2016 # These are apt's placeholders.
  sources=$(apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' |
    grep -E ' bookworm(-updates|-security)? ' | sort -u || true)
  mirror=$(awk '$3 == "bookworm" { print $2; exit }' <<<"$sources")
  if [[ -z $mirror ]]; then
    echo "apt knows no mirror of Debian 12; run apt-get update" >&2
    exit 1
  fi
  unshare --mount debootstrap --variant=minbase bookworm "$root" "$mirror" >/dev/null
  echo "$sources" >"$root/etc/apt/sources.list"
  cp /etc/hosts "$root/etc/hosts"
  # Like Debian's container images, it has no package lists and starts no service.
  rm -rf "$root"/var/lib/apt/lists/* "$root"/var/cache/apt/archives/*.deb
  printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
  chmod +x "$root/usr/sbin/policy-rc.d"
  echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
}

# Its mounts and processes end with the command.
run() {
  exec unshare --mount --pid --kill-child --root="$root" --wd=/ --mount-proc \
    env -i PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=/root \
    ${http_proxy:+"http_proxy=$http_proxy"} \
    ${CMAKE_BUILD_PARALLEL_LEVEL:+"CMAKE_BUILD_PARALLEL_LEVEL=$CMAKE_BUILD_PARALLEL_LEVEL"} "$@"
}

(($# >= 2)) || usage
root=$(realpath --canonicalize-missing -- "$2")
case $1 in
  create) create ;;
  run) run "${@:3}" ;;
  *) usage ;;
esac
