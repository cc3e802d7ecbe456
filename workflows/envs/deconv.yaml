# deconv is not on a package index, so deconv.post-deploy.sh installs it into this environment,
# with the dependencies and the bounds that pyproject.toml states.
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
