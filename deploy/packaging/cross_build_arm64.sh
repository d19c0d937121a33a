#!/bin/bash
# Cross-builds the committed tree's arm64 packages with Debian's multiarch libraries, installs the
# server's, and tests it under qemu-user. It works in a clean root inside FOLDER, because arm64
# development packages displace amd64 ones. Needs root. A second run reuses what the first made.
set -euo pipefail

if (($# != 1)); then
  echo "usage: $0 FOLDER" >&2
  exit 2
fi
here=$(dirname "$(readlink -f "$0")")
folder=$(realpath --canonicalize-missing -- "$1")
root=$folder/root
in_root() { "$here/clean_root.sh" run "$root" "$@"; }

"$here/clean_root.sh" create "$root"
git init --quiet "$root/src"
git -C "$root/src" fetch --quiet "$here/../.." HEAD
git -C "$root/src" checkout --quiet --force FETCH_HEAD

# The libraries that ./run installs for serving.
mapfile -t libraries < <(sed -n '/^serve_packages=(/,/)/p' "$root/src/run" | grep -oE '\S+-dev\b')
in_root dpkg --add-architecture arm64
in_root /src/deploy/install_packages.sh g++-aarch64-linux-gnu cmake ninja-build dpkg-dev file \
  protobuf-compiler protobuf-compiler-grpc qemu-user pkg-config "${libraries[@]/%/:arm64}"

in_root cmake -S /src -B /build -G Ninja --toolchain /src/.ci/arm64.cmake \
  -DCMAKE_UNITY_BUILD=ON -DHIKONV_BUILD_TESTS=OFF
in_root cmake --build /build --target installable
rm -f "$root"/build/*.deb
in_root env CC=aarch64-linux-gnu-gcc dpkg-architecture --host-arch arm64 \
  --command cpack --config /build/CPackConfig.cmake

in_root sh -c 'apt-get -qq install --reinstall --no-install-recommends /build/hikonv_*.deb'
"$here/smoke_test.sh" /usr chroot "$root" qemu-aarch64 -cpu cortex-a53
cp -v "$root"/build/*.deb "$folder"
