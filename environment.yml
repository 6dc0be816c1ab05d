# conda env create -f environment.yml, from this folder. The versions are those of constraints.txt.
name: lsl
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[lab,test]
