name: checks
on: [push, pull_request]
permissions:
  contents: read
jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include: # The oldest gets pandas 2 and the newest pandas 3. mypy follows one set of stubs.
          - { python: "3.11", checks: all }
          - { python: "3.14", checks: tests }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run ${{ matrix.checks }}
        env:
          DECONV_TEST_DATA: "" # The real data may not be redistributed, so its tests are skipped here.
