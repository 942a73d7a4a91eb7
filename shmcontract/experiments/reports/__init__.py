"""What all reports share: their files, tables and plot style."""
