"""The HTML report. It only lays out figures, which `results` has worked out."""
