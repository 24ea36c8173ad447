load_from:
  - python_module:
      module_name: vdn_pipeline.defs.definitions
