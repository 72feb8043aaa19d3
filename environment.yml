# For conda users: `conda env create -f environment.yml`, then `pip install --no-deps -e .` inside it.
name: krigbench
channels:
  - conda-forge
  - nodefaults
dependencies:
  # These have wheels on every platform in docs/install.md.
  - python>=3.11,<3.13
  - pip
  - pip:
      - cvxopt>=1.3.2
      - cvxopt<1.3.3; sys_platform == 'darwin'
      - filelock>=3.15
      - ipython>=8.26
      - jupytext>=1.16
      - latex2mathml>=3.77
      - llvmlite>=0.45
      - markdown>=3.6
      - matplotlib>=3.9
      - mkdocs>=1.6,<2
      - mkdocs-material>=9.5
      - nbformat>=5.10
      - numba>=0.62
      - numba<0.63; sys_platform == 'darwin' and platform_machine == 'x86_64'
      - numpy>=2.0
      - pandas>=2.2
      - pillow>=10.0
      - pooch>=1.8
      - psutil>=6.0
      - pyarrow>=17.0
      - pydantic>=2.8
      - pymdown-extensions>=10.8
      - pytest>=8.0
      - pyyaml>=6.0
      - rdata>=0.11
      - requests>=2.32
      - rich>=13.7
      - scipy>=1.14
      - snakemake>=9.27,<10
      - threadpoolctl>=3.5
      - traitlets>=5.14
      - typer>=0.16
      - urllib3>=2.0
