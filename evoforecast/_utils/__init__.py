"""What every package needs: errors, settings, files, workers, serialization and the parts of HTML pages."""
