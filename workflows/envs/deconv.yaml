# deconv is not on a package index, so deconv.post-deploy.sh installs it into this environment.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
