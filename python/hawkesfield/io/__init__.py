"""Tables, scenario files and result files."""
