# conda env create && conda activate sketchls, then `doit` and `pytest`.
# It installs the very pins that ./run does, so both give the same results.
name: sketchls
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable .
