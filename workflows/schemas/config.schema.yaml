$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's settings. docs/workflow.md explains them.
type: object
additionalProperties: false
not:
  description: Give either a mixture or a sheet of samples.
  required: [mixture, samples]
$defs:
  texts:
    type: [string, array]
    items: { type: string }
    minItems: 1
  method:
    enum: [ssvr, cibersort, psvr, sols, nnls]
properties:
  mixture: { $ref: "#/$defs/texts" }
  samples: { type: string }
  signature: { type: string, default: TIL10 }
  methods:
    default: ssvr
    anyOf:
      - $ref: "#/$defs/method"
      - { type: array, items: { $ref: "#/$defs/method" }, minItems: 1, uniqueItems: true }
  shards: { type: integer, minimum: 1, maximum: 10000, default: 1 }
  threads: { type: integer, minimum: 1, default: 1 }
  results: { type: string, pattern: "^[^{}]*[^{}/]$", default: results }
  format: { enum: [plain, cibersort], default: plain }
  truth: { type: string }
  truth_map: { type: string }
  renormalize: { type: boolean }

  # The options of `deconv run`, which checks their values.
  fractions: { type: string }
  rna_content: { type: string }
  lineages: { type: [boolean, string] }
  units: { type: string }
  signature_units: { type: string }
  layer: { type: string }
  gene_matching: { type: string }
  gene_map: { type: string }
  orthologues: { type: boolean }
  drop_genes: { $ref: "#/$defs/texts" }
  min_overlap: { type: number }
  quantile_normalize: { type: boolean }
  batch_correct: { type: boolean }
  other: { type: boolean }
  absolute: { type: [boolean, string] }
  priors: { $ref: "#/$defs/texts" }
  purity: { type: string }
  tumour_type: { type: string }
  bootstrap: { type: integer }
  permutations: { type: integer }
  cross_validate: { type: boolean }
  C: { type: number }
  nu: { type: number }
  solver: { type: string }
  seed: { type: integer }
  strict: { type: boolean }
