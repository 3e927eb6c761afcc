name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's packages. Ubuntu's Chromium is a snap, which does not start here.
    container:
      image: python:3.11-bookworm
      options: --init --privileged --shm-size 2g # the Ray tests make a network namespace
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # tests/promises runs the released commit
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
