# All that a build needs, for a user with no root: docs/install.md.
name: entrospec
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gxx_linux-64=14
  # What is built then runs beside any glibc from 2.28 on, as on Rocky Linux 8.
  - sysroot_linux-64=2.28
  - cmake>=3.25
  - ninja
  - pkg-config
  - eigen>=3.4
  - fmt>=9
  - fast_float
  - cli11>=2.1
  - nlohmann_json>=3.11
  - libtiff>=4.5
  - libpng
  - zlib
  - libzip
  - pugixml
  - python>=3.11
  - pip
  - numpy>=1.24
  - scikit-build-core>=0.10
  - nanobind>=2.4,<3
