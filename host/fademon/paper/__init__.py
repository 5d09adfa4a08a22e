"""What goes into a manuscript: figures as PDF, tables as LaTeX, the methods, and a MATLAB file."""
