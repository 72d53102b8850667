"""What every layer needs: errors, conversion, records and types."""
