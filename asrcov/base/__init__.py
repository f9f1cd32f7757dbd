"""What every layer needs: errors, array types, compilation, text input and storage."""
