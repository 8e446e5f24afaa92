"""Results and progress as people see them: in text, in Jupyter, as CSV and as a picture."""
