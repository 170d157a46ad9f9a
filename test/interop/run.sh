#!/usr/bin/env bash
# Runs the tests against real servers. Needs Go, Python 3, Java 17, Maven, PostgreSQL, MariaDB and Redis.
# With --install-servers it installs the last three from Debian's packages, and Java and Maven if they are missing.
set -euo pipefail
cd "$(dirname "$0")"
cache="$PWD/../../.cache"
mkdir -p "$cache"

if [ "${1:-}" = --install-servers ]; then
  sudo=$([ "$(id -u)" = 0 ] || echo sudo)
  # The tests start their own servers, so the packages must not start theirs on the usual ports.
  if [ ! -e /usr/sbin/policy-rc.d ]; then
    printf '#!/bin/sh\nexit 101\n' | $sudo install -m 755 /dev/stdin /usr/sbin/policy-rc.d
    trap '$sudo rm /usr/sbin/policy-rc.d' EXIT
  fi
  packages=(postgresql mariadb-server-core redis-server python3-venv)
  command -v mvn >/dev/null || packages+=(default-jre-headless maven)
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
    "${packages[@]}" >/dev/null
fi

test -z "$(gofmt -l go-service)"
go vet ./go-service
go build -o "$cache/go-service" ./go-service
# `go tool -n` builds the pinned tool and prints where it is.
cp "$(go tool -n jaeger)" "$cache/jaeger"
rm -rf "$cache/kafka"
mvn -B -q org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies \
  -DoutputDirectory="$cache/kafka"
python3 -m venv "$cache/venv"
"$cache/venv/bin/pip" install -q --disable-pip-version-check -r requirements.txt
"$cache/venv/bin/ruff" check -q --no-cache --line-length 110 .
"$cache/venv/bin/ruff" format -q --no-cache --line-length 110 --check .
"$cache/venv/bin/shellcheck" run.sh ../../.ci/run
node ../../scripts/test.mjs interop
