"""Working with a board from the user's computer: deploy, doctor and record."""
