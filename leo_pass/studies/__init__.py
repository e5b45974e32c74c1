"""What can be asked of the pipeline, one folder or file each. They return plain tables."""
