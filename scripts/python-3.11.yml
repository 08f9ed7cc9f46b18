# For the wheel of Python 3.11, which lacks parts of the stable ABI that the other wheel uses.
name: epistep-3.11
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
