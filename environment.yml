# The conda route, and the one for Windows. A test keeps it in step with pyproject.toml; it has not been tried.
name: relkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - lazy-loader>=0.4
  - matplotlib>=3.9
  - mpmath>=1.3
  - nbconvert>=7.16
  - nbformat>=5.10
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - papermill>=2.6
  - psutil>=6.0
  - pyreadstat>=1.2
  - python-calamine>=0.3
  - pyyaml>=6.0
  - scipy>=1.14
  - statsmodels>=0.14
  - sympy>=1.13
  - tqdm>=4.66
  - pip
  - pip:
      - --editable .
