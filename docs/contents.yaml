# The site's pages, in the order of its sidebar.
root: README
subtrees:
  - caption: A tumour study
    entries:
      - file: docs/tumour
      - file: docs/quality
      - file: docs/findings
      - file: docs/survival
      - file: docs/expression
      - file: notebooks/tumour_cohort
  - caption: Your data
    entries:
      - file: docs/inputs
      - file: docs/units
      - file: docs/side_tables
      - file: docs/signatures
      - file: docs/single_cells
      - file: notebooks/single_cells
  - caption: Ways to run it
    entries:
      - file: docs/usage
      - file: docs/r
      - file: docs/cibersort
      - file: docs/workflow
  - caption: Reference
    entries:
      - file: docs/cli
      - file: docs/api
      - file: docs/method
      - file: docs/accuracy
      - file: docs/speed
      - file: docs/estimators
      - file: docs/licences
        entries:
          - glob: deconv/**/NOTICE
          - file: examples/README
      - file: docs/contributing
