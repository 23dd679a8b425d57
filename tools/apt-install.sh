#!/bin/sh
# Installs the Debian or Ubuntu packages given as arguments, and removes none.
# With --update alone, it refreshes apt's lists.
set -eu

if ! command -v apt-get >/dev/null; then
  echo "There is no apt-get, so install what is missing by hand." >&2
  exit 1
fi

sudo=
if [ "$(id -u)" -ne 0 ]; then
  if ! command -v sudo >/dev/null; then
    echo "There is no sudo. Run this as root, to install with apt." >&2
    exit 1
  fi
  sudo=sudo
fi

if [ "$1" = --update ]; then
  # One unreachable source need not stop an install from the others.
  $sudo apt-get update -qq || echo "Going on with the lists that apt has." >&2
else
  echo "Installing with apt: $*"
  $sudo env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends --no-remove "$@"
fi
