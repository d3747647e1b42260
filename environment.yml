# From the project's root: conda env create --file environment.yml
name: prescriptive
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - make
  - pip
  - pip:
      - --editable .[test,slurm]
