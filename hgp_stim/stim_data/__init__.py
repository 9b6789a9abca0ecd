"""stim's circuits, error models and shots in the forms that the passes work on."""
