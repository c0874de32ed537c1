# The lessons and the commands, for conda, mamba or micromamba. In a clone:
#     conda env create -f environment.yml
#     conda activate sparseis
#     sparseis lab
# docs/install.md says how to add the tests. A test keeps this list in step with pyproject.toml.
name: sparseis
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - numpy>=2.0
  - scipy>=1.13
  - numba>=0.61
  - matplotlib>=3.9
  - pooch>=1.8
  - lazy-loader>=0.4
  - requests>=2.30
  - pillow>=10
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - filelock>=3.30
  - jupyterlab>=4.2
  - ipywidgets>=8.1
  - papermill>=2.6
  - pip:
      # These come from pip, since conda-forge's builds can be older than we need.
      - segyio>=1.9.13
      - lasio>=0.31
      - -e .
