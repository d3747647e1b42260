# From the project's root: conda env create --file environment.yml
name: prescriptive
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14  # Snakemake needs immutables, which has no wheel for later versions
  - make
  - pip
  - pip:
      - --prefer-binary
      - --editable .[test,slurm]
