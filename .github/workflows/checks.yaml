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
  elsewhere:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    env:
      DECONV_MIRROR: "off"
      PYTHONUTF8: "1"
    steps:
      - run: git config --global core.autocrlf false # Stored files keep their bytes.
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install -e ".[test]"
      - run: deconv run --tumour --signature TME --mixture examples/tcga_coadread_6.tsv --report report.html
      - if: runner.os == 'macOS'
        run: pytest -n auto
      - if: runner.os == 'Windows' # The other tests use a POSIX shell, pipes and terminals.
        run: pytest -n auto tests/solver tests/methods tests/engine tests/results tests/analysis
