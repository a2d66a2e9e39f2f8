"""Text files, workbooks and SPSS files as tables."""
