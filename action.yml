name: autoseg-htk
description: Align a speech corpus with a kept model, say what changed, and fail on new faults
inputs:
  corpus:
    description: The folder of audio and transcripts
    default: corpus
  output:
    description: The result folder, which is cached between runs
    default: out
  model:
    description: The folder of the kept model
    default: model
  corrections:
    description: The folder of corrections and accepted faults, if there is one
    default: corrections
  options:
    description: Further flags, parted by spaces. Put values that hold spaces in a file for --config
    default: --strict
  extras:
    description: The extras to install
    default: g2p
  artifact:
    description: The name under which the results and the model are uploaded
    default: segmented
runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v6
      with:
        python-version: "3.11"
        update-environment: false
    - name: Install
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        EXTRAS: ${{ inputs.extras }}
      run: |
        "$PYTHON" -m venv "$RUNNER_TEMP/autoseg-htk"
        grep -o '^[^ #]*==[^ ]*' "$GITHUB_ACTION_PATH/docker/requirements.txt" > "$RUNNER_TEMP/versions.txt"
        "$RUNNER_TEMP/autoseg-htk/bin/pip" install -q -c "$RUNNER_TEMP/versions.txt" "${GITHUB_ACTION_PATH}[$EXTRAS]"
    - uses: actions/cache@v5
      with:
        path: ${{ inputs.output }}
        key: autoseg-htk-${{ inputs.artifact }}-${{ github.sha }}
        restore-keys: autoseg-htk-${{ inputs.artifact }}-
    - name: Rebuild
      shell: bash
      env:
        CORPUS: ${{ inputs.corpus }}
        OUT: ${{ inputs.output }}
        MODEL: ${{ inputs.model }}
        CORRECTIONS: ${{ inputs.corrections }}
        OPTIONS: ${{ inputs.options }}
      run: |
        read -ra options <<< "$OPTIONS"
        mkdir -p "$CORRECTIONS"
        rm -f "$OUT/changes.md"
        status=0
        "$RUNNER_TEMP/autoseg-htk/bin/autoseg-htk" segment "$CORPUS" -o "$OUT" --engine embedded \
          --keep-model "$MODEL" --corrections "$CORRECTIONS" "${options[@]}" || status=$?
        if [ -f "$OUT/changes.md" ]; then cat "$OUT/changes.md" >> "$GITHUB_STEP_SUMMARY"; fi
        exit $status
    - uses: actions/upload-artifact@v6
      if: always()
      with:
        name: ${{ inputs.artifact }}
        path: |
          ${{ inputs.output }}
          ${{ inputs.model }}
          !${{ inputs.output }}/steps
          !${{ inputs.output }}/report.html
