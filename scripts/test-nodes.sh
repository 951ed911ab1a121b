#!/bin/sh
# Runs the tests on Node 22 and 24, from the `node` package. Arguments choose the test files.
set -e
for version in 22 24; do
  npm install --silent --no-save --no-audit --no-fund --prefix ".cache/node-$version" "node@$version"
  (
    PATH="$PWD/.cache/node-$version/node_modules/node/bin:$PATH"
    node --version | grep "^v$version\."
    node node_modules/.bin/ava "$@"
  )
done
