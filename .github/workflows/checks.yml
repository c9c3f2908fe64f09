name: checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: "lint, all tests and the docs", python: "3.11", command: .ci/run }
          - { name: lowest versions, python: "3.11", command: make test-lowest }
          - { name: newest Python, python: "3.14", command: make test }
          - { name: Python 3.13, python: "3.13", command: make test }
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: ${{ matrix.command }}
