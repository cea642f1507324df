# A job for GitLab CI. docs/how-to/ci.md shows how to include it.
autoseg-htk:
  image: python:3.11
  variables:
    GIT_SUBMODULE_STRATEGY: normal
    AUTOSEG_SOURCE: ./tools/autoseg-htk
    AUTOSEG_EXTRAS: g2p
    AUTOSEG_CORPUS: corpus
    AUTOSEG_OPTIONS: --strict
  cache:
    key: autoseg-htk
    paths: [out]
  before_script:
    - |
      grep -o '^[^ #]*==[^ ]*' "$AUTOSEG_SOURCE/docker/requirements.txt" > /tmp/versions.txt
    - pip install -q -c /tmp/versions.txt "${AUTOSEG_SOURCE}[$AUTOSEG_EXTRAS]"
  script:
    - mkdir -p corrections
    - rm -f out/changes.md
    - >-
      autoseg-htk segment "$AUTOSEG_CORPUS" -o out --engine embedded --keep-model model --corrections corrections
      --junit junit.xml $AUTOSEG_OPTIONS
  after_script:
    - if [ -f out/changes.md ]; then cat out/changes.md; fi
  artifacts:
    when: always
    paths: [out, model]
    exclude: ["out/steps/**/*", out/report.html]
    reports:
      junit: junit.xml
