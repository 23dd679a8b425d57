#!/bin/sh
# Installs the package and runs its R tests in Debian unstable, which has the
# newest R and Bioconductor. That system is kept in FOLDER for the next run.
# It needs Debian or Ubuntu's apt, and root.
#
#   sh tools/current.sh FOLDER TARBALL [FILTER]
set -eu

root=$(realpath -m "$1")
tarball=$(realpath "$2")
filter=${3:-}
sudo=
if [ "$(id -u)" -ne 0 ]; then sudo=sudo; fi

# debootstrap removes its own folder when it has finished.
if [ ! -f "$root/etc/debian_version" ] || [ -d "$root/debootstrap" ]; then
  if [ -n "$(ls -A "$root" 2>/dev/null)" ]; then
    echo "$root holds something else. Remove it, or set CURRENT." >&2
    exit 1
  fi
  sh tools/apt-install.sh debootstrap debian-archive-keyring
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -1)
  $sudo mkdir -p "$root"
  $sudo unshare --mount debootstrap --variant=minbase --include=make \
    unstable "$root" ${mirror:+"$mirror"}
fi

# A toolchain of rustup is lent with its crates. Otherwise apt installs Rust.
rust=$(rustc --print sysroot 2>/dev/null | grep -v '^/usr' || true)
crates=${CARGO_HOME:-$HOME/.cargo}
if [ -n "$rust" ]; then
  cargo fetch --locked --manifest-path src/rust/Cargo.toml
  if [ ! -d "$root/target" ] && [ -d "${SCCOSIN_TARGET_DIR:-}" ]; then
    $sudo cp -a "$SCCOSIN_TARGET_DIR" "$root/target"
  fi
fi

$sudo rm -rf "$root/sccosin"
$sudo tar -xzf "$tarball" -C "$root"
$sudo cp -r Makefile tools "$root/sccosin"
$sudo cp /etc/resolv.conf /etc/hosts "$root/etc"

# The mounts are private to this command, and end with it however it ends.
$sudo unshare --mount sh -eus "$root" "$rust" "$crates" \
  "${SCCOSIN_SHARED:-}" "$filter" <<'INSIDE'
root=$1 rust=$2 crates=$3 shared=$4 filter=$5
lend() {
  if [ -d "$1" ]; then
    mkdir -p "$root$2"
    mount --rbind "$1" "$root$2"
  fi
}
for folder in /proc /sys /dev "$rust" "${rust:+$crates}"; do
  lend "$folder" "$folder"
done
lend "$shared" /shared
# A background job ignores Ctrl-C, as R 4.6 then does too, and the tests send it.
exec chroot "$root" env -i --default-signal=INT \
  HOME=/root LANG=C.UTF-8 NOT_CRAN=true \
  PATH="${rust:+$rust/bin:}/usr/sbin:/usr/bin" OPENBLAS_NUM_THREADS=1 \
  ${rust:+CARGO_HOME="$crates" CARGO_NET_OFFLINE=true} FILTER="$filter" \
  SCCOSIN_TARGET_DIR=/target SCCOSIN_SHARED=/shared \
  make -C /sccosin test-current-inside </dev/null
INSIDE
