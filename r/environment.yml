# R, for `make r` on a system that has none and cannot use Debian 12's packages.
name: epistep-r
channels: [conda-forge, nodefaults]
dependencies:
  - r-base>=4.2
  - r-cpp11
