# Checked with actionlint. It has not run on a forge.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      # Debian 12, whose packages .ci/run names. The image adds the board's Python, 3.10.
      image: python:3.10-bookworm
      options: --init --shm-size=1g
    env:
      PYTHON: /usr/bin/python3
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0  # the tests build the oldest release from the history
          persist-credentials: false
      - name: Install Debian's Python 3.11, and trust the checkout
        run: |
          apt-get update -qq
          apt-get install -qq -y python3-dev python3-venv
          git config --global --add safe.directory '*'
      - run: bash .ci/run
