site_name: autoseg-htk
site_description: A forced aligner for words, syllables and phones
strict: true
# The built pages also open from a folder, with no server.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]
extra_css: [tables.css]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Tutorials:
      - A TTS voice: tutorials/tts-voice.md
      - An interview: tutorials/interview.md
      - From MFA or Prosodylab: tutorials/from-mfa.md
  - How-to guides:
      - how-to/install.md
      - how-to/languages.md
      - how-to/timed-transcripts.md
      - how-to/long-recordings.md
      - how-to/found-audio.md
      - how-to/poor-recordings.md
      - how-to/checks.md
      - how-to/review.md
      - how-to/training-sets.md
      - how-to/refine.md
      - how-to/evaluate.md
      - how-to/syllables.md
      - how-to/python.md
      - how-to/docker.md
      - how-to/ci.md
      - how-to/cluster.md
      - how-to/troubleshooting.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - Python API: reference/api.md
      - reference/corpus.md
      - reference/outputs.md
      - reference/glossary.md
  - Methods:
      - methods/recipes.md
      - methods/starter-models.md
      - methods/group-delay.md
      - methods/refinement.md
      - methods/accuracy.md
      - Languages and formats: methods/text-and-formats.md
      - methods/speed.md
      - methods/architecture.md
      - The papers:
          - methods/reproduce/README.md
          - methods/reproduce/hoffmann-pfister.md
          - methods/reproduce/vereecken.md
          - methods/reproduce/shanmugam-murthy.md
          - methods/reproduce/wang.md
          - methods/reproduce/sethy-narayanan.md
