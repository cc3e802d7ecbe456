# Copy this file, edit it, and pass it with --configfile. docs/workflow.md lists every key.
mixture: bulk.tsv # Or "samples: samples.tsv", a sheet with the columns sample and path.
signature: LM22
methods: [ssvr, cibersort]
shards: 4

# Any option of `deconv run`, with "_" for "-".
units: auto
bootstrap: 0
