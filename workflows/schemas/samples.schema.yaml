$schema: https://json-schema.org/draft/2020-12/schema
description: A sheet with one row, and one file, for each sample.
type: object
properties:
  rows:
    type: array
    minItems: 1
    items:
      type: object
      required: [sample, path]
      properties:
        sample: { type: string, minLength: 1 }
        path: { type: string, minLength: 1 }
