#!/usr/bin/env bash
set -euo pipefail
python -m pip install "${DECONV_SOURCE:?Set DECONV_SOURCE to the path or git URL of deconv.}"
