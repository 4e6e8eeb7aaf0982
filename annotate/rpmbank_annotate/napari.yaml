name: rpmbank
display_name: rpmbank
categories: [Annotation, IO]
contributions:
  commands:
    - id: rpmbank.get_reader
      title: Open a recording or a bank
      python_name: rpmbank_annotate.plugin:get_reader
    - id: rpmbank.write_layers
      title: Save the labels or the bank
      python_name: rpmbank_annotate.plugin:write_layers
    - id: rpmbank.sample_drive
      title: Open the sample recording
      python_name: rpmbank_annotate.plugin:sample_drive
    - id: rpmbank.panel
      title: Label, correct and audition an engine recording
      python_name: rpmbank_annotate.window.panel:Panel
  readers:
    - command: rpmbank.get_reader
      accepts_directories: true
      filename_patterns:
        ["*.rpmbank", "*.toml",
         "*.mp4", "*.m4v", "*.mov", "*.mkv", "*.webm", "*.avi", "*.3gp", "*.mts", "*.m2ts",
         "*.mpg", "*.wmv",
         "*.wav", "*.flac", "*.ogg", "*.opus", "*.mp3", "*.m4a", "*.aac", "*.aif", "*.aiff"]
  writers:
    - command: rpmbank.write_layers
      display_name: labels
      layer_types: ["image", "points*", "shapes*", "vectors*"]
      filename_extensions: [".json", ".rpmbank"]
  sample_data:
    - command: rpmbank.sample_drive
      key: drive
      display_name: Rev counter and engine
  widgets:
    - command: rpmbank.panel
      display_name: Annotate
