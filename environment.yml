# What builds and tests epistep on any Linux, without root. `make` puts it in build/conda, where it
# cannot use Debian 12's packages. The wheels are built with it too.
name: epistep
channels: [conda-forge, nodefaults]
dependencies:
  # Programs then run with glibc 2.28 and later.
  - sysroot_linux-64=2.28
  - gxx=14
  - conda-gcc-specs
  - binutils
  - cmake>=3.25
  - ninja
  - llvmdev=21
  - lld=21
  - zlib
  - zstd
  - libhwy=1.4
  - sleef=3.9
  # Later builds need a newer C++ run time than the systems with glibc 2.28 have.
  - tbb-devel=2021.7
  - libboost-headers=1.91
  - eigen=5.0
  - fmt=12
  - cli11=2
  - nlohmann_json=3
  - xbyak=7
  # Version 4 is another project, which brings OpenSSL along.
  - minizip=1.2
  - pugixml=1.15
  - libsbml=5
  - gtest
  - python=3.12
  - pip
  - ccache
