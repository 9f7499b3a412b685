"""What any long computation needs: limits and progress, files, compiled code, processes and optional packages."""
