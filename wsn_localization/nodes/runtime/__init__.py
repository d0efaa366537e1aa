"""What every node needs: topics, parameters, diagnostics and an executor."""
