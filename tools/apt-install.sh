#!/bin/sh
# Installs the Debian or Ubuntu packages given as arguments. With none, it only
# refreshes apt's lists.
set -eu

if ! command -v apt-get >/dev/null; then
  echo "Missing, and there is no apt to install it with: $*" >&2
  exit 1
fi

sudo=
if [ "$(id -u)" -ne 0 ]; then
  if ! command -v sudo >/dev/null; then
    echo "There is no sudo. As root, run: apt-get update && apt-get install $*" >&2
    exit 1
  fi
  sudo=sudo
fi

if [ $# -eq 0 ]; then
  # One unreachable source need not stop an install from the others.
  $sudo apt-get update -qq || echo "Going on with the lists that apt has." >&2
else
  echo "Installing with apt: $*"
  $sudo env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "$@"
fi
