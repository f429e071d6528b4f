# The Python package with its command, built from this checkout by `rattler-build build --recipe packaging/conda`.
package:
  name: datafusion-mzpeak
  version: 0.2.0

source:
  path: ../..

build:
  script:
    - python .ci/licences.py host-tuple LICENSES-THIRD-PARTY.txt
    - python -m pip install ./python --no-deps --no-build-isolation
  python:
    entry_points:
      - mzpeak-sql = datafusion_mzpeak.__main__:main

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("rust") }}
    - ${{ stdlib("c") }}
  host:
    - maturin >=1.9.4,<2
    - pip
    - python >=3.10
  run:
    - numpy
    - pyarrow >=16
    - python

tests:
  - python:
      imports: [datafusion_mzpeak]
  - script:
      - mzpeak-sql examples/runs/ -c "SELECT count(*) FROM points"
    files:
      source: [examples/runs/]

about:
  summary: SQL over mass-spectrometry data, read in place
  license: Apache-2.0
  license_file: [LICENSE, LICENSES-THIRD-PARTY.txt]
