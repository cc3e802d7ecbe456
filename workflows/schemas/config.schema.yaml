$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's own settings. The options of `deconv run` are in rules/options.smk.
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
properties:
  mixture: { $ref: "#/$defs/texts" }
  samples: { type: string }
  signature: { type: string, default: TIL10 }
  methods: { $ref: "#/$defs/texts", uniqueItems: true, default: ssvr }
  shards: { type: integer, minimum: 1, maximum: 10000, default: 1 }
  threads: { type: integer, minimum: 1, default: 1 }
  results: { type: string, pattern: "^[^{}]+$", default: results }
  format: { enum: [plain, cibersort], default: plain }
  truth: { type: string }
  truth_map: { type: string }
  renormalize: { type: boolean }
  metadata: { type: string }
