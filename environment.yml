# The conda route, and the one for Windows. A test keeps it in step with pyproject.toml; it has not been tried.
name: relkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - ipykernel>=6.29
  - ipython>=8.24
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyter_client>=8.6
  - jupyter_core>=5.7
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - lazy-loader>=0.4
  - llvmlite>=0.44
  - markupsafe>=2.1.2
  - matplotlib>=3.9
  - mpmath>=1.3
  - nbclient>=0.10,<0.12
  - nbconvert>=7.16.5
  - nbformat>=5.10
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.6,<2.8
  - psutil>=6.0
  - pygments>=2.17
  - pyreadstat>=1.3.4
  - python-calamine>=0.3
  - pyyaml>=6.0
  - scipy>=1.14
  - statsmodels>=0.14.2
  - sympy>=1.13
  - tqdm>=4.66
  - pip
  - pip:
      - --editable .
